id: tem-lth
name: TEM LTH
duty: shunting

# Published by Liudvinavičius and Dailydka (2017).
engine: CAT C27
engine_power_kw: 709
drive: ac-ac
motors: 4
mass_t: 90
max_speed_kmh: 90
starting_effort_kn: 320
continuous_effort_kn: 139
continuous_speed_kmh: 14

# Engineering defaults, not a maker's figures. Check them against the machine.
idle_speed_rpm: 600
rated_speed_rpm: 1800
tank_l: 4000
generator_power_kw: 620
generator_max_current_a: 2400
generator_max_voltage_v: 750
assumed:
  - idle_speed_rpm
  - rated_speed_rpm
  - tank_l
  - generator_power_kw
  - generator_max_current_a
  - generator_max_voltage_v

limits:
  # Inverters feed the motors, whose currents therefore do not add up to the generator's.
  current_mismatch_pct: 0

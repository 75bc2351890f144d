id: cme3m
name: ČME3M
duty: shunting

# Published by Liudvinavičius and Dailydka (2017).
engine: CAT 3512C
engine_power_kw: 1550
drive: ac-dc
motors: 6
mass_t: 120
max_speed_kmh: 90
starting_effort_kn: 436
continuous_effort_kn: 259
continuous_speed_kmh: 14.3

# Engineering defaults, not a maker's figures. Check them against the machine.
idle_speed_rpm: 600
rated_speed_rpm: 1800
tank_l: 5000
generator_power_kw: 1250
generator_max_current_a: 6000
generator_max_voltage_v: 750
assumed:
  - idle_speed_rpm
  - rated_speed_rpm
  - tank_l
  - generator_power_kw
  - generator_max_current_a
  - generator_max_voltage_v

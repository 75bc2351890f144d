id: tem-tmh
name: TEM TMH
duty: shunting

# Published by Liudvinavičius and Dailydka (2017).
engine: CAT 3512B
engine_power_kw: 1455
drive: ac-dc
motors: 6
mass_t: 126
max_speed_kmh: 100
rated_speed_rpm: 1800
generator_power_kw: 1200
starting_effort_kn: 400
continuous_effort_kn: 266
continuous_speed_kmh: 13.5

# Engineering defaults, not a maker's figures. Check them against the machine.
idle_speed_rpm: 600
tank_l: 5400
generator_max_current_a: 6000
generator_max_voltage_v: 750
assumed:
  - idle_speed_rpm
  - tank_l
  - generator_max_current_a
  - generator_max_voltage_v

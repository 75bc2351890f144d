id: tep70m
name: TEP-70M
duty: passenger

# Published by Liudvinavičius and Dailydka (2017).
engine: MTU 20V4000 R43L
engine_power_kw: 3000
drive: ac-dc
motors: 6
mass_t: 133
max_speed_kmh: 160
heating_power_kw: 400

# Engineering defaults, not a maker's figures. Check them against the machine.
idle_speed_rpm: 600
rated_speed_rpm: 1800
tank_l: 6000
generator_power_kw: 2400
generator_max_current_a: 6600
generator_max_voltage_v: 800
starting_effort_kn: 290
continuous_effort_kn: 167
continuous_speed_kmh: 46
assumed:
  - idle_speed_rpm
  - rated_speed_rpm
  - tank_l
  - generator_power_kw
  - generator_max_current_a
  - generator_max_voltage_v
  - starting_effort_kn
  - continuous_effort_kn
  - continuous_speed_kmh

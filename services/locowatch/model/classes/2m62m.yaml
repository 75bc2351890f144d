id: 2m62m
name: 2M62M (one section)
duty: freight

# Published by Liudvinavičius and Dailydka (2017).
engine: CAT 3512B
engine_power_kw: 1700
drive: ac-dc
motors: 6
mass_t: 120
max_speed_kmh: 100
sections: 2
starting_effort_kn: 379.5

# Engineering defaults, not a maker's figures. Check them against the machine.
idle_speed_rpm: 600
rated_speed_rpm: 1800
tank_l: 3900
generator_power_kw: 1450
generator_max_current_a: 6000
generator_max_voltage_v: 750
continuous_effort_kn: 220
continuous_speed_kmh: 20.5
assumed:
  - idle_speed_rpm
  - rated_speed_rpm
  - tank_l
  - generator_power_kw
  - generator_max_current_a
  - generator_max_voltage_v
  - continuous_effort_kn
  - continuous_speed_kmh

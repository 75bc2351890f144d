# A range is what a working sensor can read. Alarm limits are in the rules and class profiles.
signals:
  engine_speed_rpm: {group: engine, label: Engine speed, unit: rpm, min: 0, max: 8031.875, resolution: 0.125}
  engine_load_pct: {group: engine, label: Engine load, unit: "%", min: 0, max: 250, resolution: 1}
  engine_hours_h: {group: engine, label: Engine hours, unit: h, min: 0, max: 1000000, resolution: 0.001}
  coolant_temp_c: {group: engine, label: Coolant temperature, unit: °C, min: -60, max: 150, resolution: 0.1}
  aux_coolant_temp_c: {group: engine, label: Auxiliary coolant temperature, unit: °C, min: -60, max: 150, resolution: 0.1}
  coolant_pressure_kpa: {group: engine, label: Coolant pressure, unit: kPa, min: 0, max: 700, resolution: 1}
  radiator_fan_pct: {group: engine, label: Radiator fan speed, unit: "%", min: 0, max: 125, resolution: 0.1}
  oil_temp_c: {group: engine, label: Oil temperature, unit: °C, min: -60, max: 200, resolution: 0.1}
  oil_pressure_kpa: {group: engine, label: Oil pressure, unit: kPa, min: 0, max: 1500, resolution: 1}
  boost_pressure_kpa: {group: engine, label: Boost pressure, unit: kPa, min: -100, max: 600, resolution: 1}
  exhaust_temp_c: {group: engine, label: Exhaust temperature, unit: °C, min: -60, max: 1100, resolution: 1}
  fuel_rate_lph: {group: fuel, label: Fuel rate, unit: l/h, min: 0, max: 1500, resolution: 0.05}
  fuel_total_l: {group: fuel, label: Fuel counter, unit: l, min: 0, max: 500000000, resolution: 0.01}
  fuel_level_l: {group: fuel, label: Fuel level, unit: l, min: 0, max: 30000, resolution: 0.1}
  fuel_level_pct: {group: fuel, label: Fuel level, unit: "%", min: 0, max: 105, resolution: 0.01}
  fuel_temp_c: {group: fuel, label: Fuel temperature, unit: °C, min: -60, max: 130, resolution: 0.1}
  generator_current_a: {group: traction, label: Generator current, unit: A, min: -15000, max: 15000, resolution: 1}
  generator_voltage_v: {group: traction, label: Generator voltage, unit: V, min: -50, max: 4000, resolution: 1}
  generator_power_kw: {group: traction, label: Generator power, unit: kW, min: -6000, max: 6000, resolution: 1}
  generator_winding_temp_c: {group: traction, label: Generator winding temperature, unit: °C, min: -60, max: 280, resolution: 0.1}
  rectifier_temp_c: {group: traction, label: Rectifier temperature, unit: °C, min: -60, max: 220, resolution: 0.1}
  "motor{n}_current_a": {group: traction, label: "Motor {n} current", unit: A, min: -3000, max: 3000, resolution: 1}
  "motor{n}_temp_c": {group: traction, label: "Motor {n} winding temperature", unit: °C, min: -60, max: 280, resolution: 0.1}
  "motor{n}_bearing_temp_c": {group: traction, label: "Motor {n} bearing temperature", unit: °C, min: -60, max: 220, resolution: 0.1}
  "axle{n}_speed_kmh": {group: traction, label: "Axle {n} speed", unit: km/h, min: 0, max: 350, resolution: 0.1}
  insulation_kohm: {group: traction, label: Insulation resistance, unit: kΩ, min: 0, max: 10000000, resolution: 1}
  throttle_pct: {group: traction, label: Throttle, unit: "%", min: 0, max: 100, resolution: 0.1}
  dynamic_brake_pct: {group: traction, label: Dynamic brake, unit: "%", min: 0, max: 100, resolution: 0.1}
  "brake_resistor{n}_temp_c": {group: traction, label: "Brake resistor {n} temperature", unit: °C, min: -60, max: 1000, resolution: 1}
  "motor_fan{n}_speed_rpm": {group: traction, label: "Motor cooling fan {n} speed", unit: rpm, min: 0, max: 8000, resolution: 1}
  battery_voltage_v: {group: auxiliary, label: Battery voltage, unit: V, min: 0, max: 160, resolution: 0.05}
  aux_voltage_v: {group: auxiliary, label: Auxiliary network voltage, unit: V, min: 0, max: 800, resolution: 1}
  heating_voltage_v: {group: auxiliary, label: Train heating voltage, unit: V, min: 0, max: 5000, resolution: 1}
  heating_current_a: {group: auxiliary, label: Train heating current, unit: A, min: 0, max: 1000, resolution: 0.1}
  main_reservoir_kpa: {group: auxiliary, label: Main reservoir pressure, unit: kPa, min: 0, max: 1600, resolution: 1}
  speed_kmh: {group: motion, label: Speed, unit: km/h, min: 0, max: 300, resolution: 0.1}
  latitude_deg: {group: motion, label: Latitude, unit: °, min: -90, max: 90, resolution: 0.000001}
  longitude_deg: {group: motion, label: Longitude, unit: °, min: -180, max: 180, resolution: 0.000001}
  altitude_m: {group: motion, label: Altitude, unit: m, min: -500, max: 6000, resolution: 0.1}
  ambient_temp_c: {group: motion, label: Ambient temperature, unit: °C, min: -70, max: 70, resolution: 0.1}
  train_mass_t: {group: motion, label: Train mass, unit: t, min: 0, max: 50000, resolution: 1}

# How many there are of each numbered signal.
numbered:
  "motor{n}_current_a": 6
  "motor{n}_temp_c": 6
  "motor{n}_bearing_temp_c": 6
  "axle{n}_speed_kmh": 6
  "brake_resistor{n}_temp_c": 6
  "motor_fan{n}_speed_rpm": 2

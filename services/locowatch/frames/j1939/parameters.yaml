# The standard parameters that map to the signal catalogue. Each line's comment is its SPN.
version: 1
groups:
  - pgn: 61443
    name: Engine controller 2
    priority: 3
    signals:
      engine_load_pct: {byte: 3}  # 92
  - pgn: 61444
    name: Engine controller 1
    priority: 3
    signals:
      engine_speed_rpm: {byte: 4, bits: 16, scale: 0.125}  # 190
  - pgn: 64777
    name: Fuel consumption, high resolution
    signals:
      fuel_total_l: {byte: 5, bits: 32, scale: 0.001}  # 5054
  - pgn: 65031
    name: Exhaust temperature
    signals:
      exhaust_temp_c: {byte: 1, bits: 16, scale: 0.03125, offset: -273, fallback: true}  # 2433
  - pgn: 65132
    name: Tachograph
    priority: 3
    signals:
      speed_kmh: {byte: 7, bits: 16, scale: 0.00390625, fallback: true}  # 1624
  - pgn: 65172
    name: Auxiliary coolant
    signals:
      aux_coolant_temp_c: {byte: 2, offset: -40, fallback: true}  # 1212
  - pgn: 65253
    name: Engine hours
    signals:
      engine_hours_h: {byte: 1, bits: 32, scale: 0.05}  # 247
  - pgn: 65256
    name: Direction and speed
    signals:
      speed_kmh: {byte: 3, bits: 16, scale: 0.00390625, fallback: true}  # 517
      altitude_m: {byte: 7, bits: 16, scale: 0.125, offset: -2500}  # 580
  - pgn: 65257
    name: Fuel consumption
    signals:
      fuel_total_l: {byte: 5, bits: 32, scale: 0.5, fallback: true}  # 250
  - pgn: 65262
    name: Engine temperature 1
    signals:
      coolant_temp_c: {byte: 1, offset: -40}  # 110
      fuel_temp_c: {byte: 2, offset: -40}  # 174
      oil_temp_c: {byte: 3, bits: 16, scale: 0.03125, offset: -273}  # 175
      aux_coolant_temp_c: {byte: 7, offset: -40}  # 52, the intercooler
  - pgn: 65263
    name: Engine fluid levels and pressures 1
    signals:
      oil_pressure_kpa: {byte: 4, scale: 4}  # 100
      coolant_pressure_kpa: {byte: 7, scale: 2}  # 109
  - pgn: 65265
    name: Cruise control and speed
    signals:
      speed_kmh: {byte: 2, bits: 16, scale: 0.00390625}  # 84
  - pgn: 65266
    name: Fuel economy
    signals:
      fuel_rate_lph: {byte: 1, bits: 16, scale: 0.05}  # 183
  - pgn: 65267
    name: Position
    signals:
      latitude_deg: {byte: 1, bits: 32, scale: 0.0000001, offset: -210}  # 584
      longitude_deg: {byte: 5, bits: 32, scale: 0.0000001, offset: -210}  # 585
  - pgn: 65269
    name: Ambient conditions
    signals:
      ambient_temp_c: {byte: 4, bits: 16, scale: 0.03125, offset: -273}  # 171
  - pgn: 65270
    name: Intake and exhaust conditions 1
    signals:
      boost_pressure_kpa: {byte: 2, scale: 2}  # 102
      exhaust_temp_c: {byte: 6, bits: 16, scale: 0.03125, offset: -273}  # 173
  - pgn: 65271
    name: Electrical power 1
    signals:
      battery_voltage_v: {byte: 5, bits: 16, scale: 0.05}  # 168
  - pgn: 65271
    name: Electrical power 1, at the key switch
    signals:
      battery_voltage_v: {byte: 7, bits: 16, scale: 0.05, fallback: true}  # 158
  - pgn: 65276
    name: Dash display
    signals:
      fuel_level_pct: {byte: 2, scale: 0.4}  # 96

# An EXAMPLE, not any maker's layout: the simulator's traction and auxiliary signals in proprietary PGNs.
# Copy it as a start for the table of a real control computer.
version: 1
groups:
  - pgn: 0xFF10
    name: Generator
    address: 0x80
    signals:
      generator_current_a: {byte: 1, bits: 16, offset: -1000}
      generator_voltage_v: {byte: 3, bits: 16}
      generator_power_kw: {byte: 5, bits: 16, offset: -1000}
      generator_winding_temp_c: {byte: 7, bits: 16, scale: 0.1, offset: -100}
  - pgn: 0xFF11
    name: Controller
    address: 0x80
    signals:
      throttle_pct: {byte: 1, bits: 16, scale: 0.1}
      dynamic_brake_pct: {byte: 3, bits: 16, scale: 0.1}
      train_mass_t: {byte: 5, bits: 16}
      main_reservoir_kpa: {byte: 7, bits: 16}
  - pgn: 0xFF12
    name: Rectifier and insulation
    address: 0x80
    signals:
      rectifier_temp_c: {byte: 1, bits: 16, scale: 0.1, offset: -100}
      insulation_kohm: {byte: 3, bits: 32}
  - pgn: 0xFF13
    name: Auxiliaries
    address: 0x80
    signals:
      aux_voltage_v: {byte: 1, bits: 16}
      heating_voltage_v: {byte: 3, bits: 16}
      heating_current_a: {byte: 5, bits: 16, scale: 0.1}
  - pgn: 0xFF14
    name: Fans and tank
    address: 0x80
    signals:
      motor_fan1_speed_rpm: {byte: 1, bits: 16}
      motor_fan2_speed_rpm: {byte: 3, bits: 16}
      fuel_level_l: {byte: 5, bits: 32, scale: 0.1}
  - pgn: 0xFF15
    name: Motor and axle 1
    address: 0x80
    signals:
      motor1_current_a: {byte: 1, bits: 16, offset: -4000}
      motor1_temp_c: {byte: 3, bits: 16, scale: 0.1, offset: -100}
      motor1_bearing_temp_c: {byte: 5, bits: 16, scale: 0.1, offset: -100}
      axle1_speed_kmh: {byte: 7, bits: 16, scale: 0.1}
  - pgn: 0xFF16
    name: Motor and axle 2
    address: 0x80
    signals:
      motor2_current_a: {byte: 1, bits: 16, offset: -4000}
      motor2_temp_c: {byte: 3, bits: 16, scale: 0.1, offset: -100}
      motor2_bearing_temp_c: {byte: 5, bits: 16, scale: 0.1, offset: -100}
      axle2_speed_kmh: {byte: 7, bits: 16, scale: 0.1}
  - pgn: 0xFF17
    name: Motor and axle 3
    address: 0x80
    signals:
      motor3_current_a: {byte: 1, bits: 16, offset: -4000}
      motor3_temp_c: {byte: 3, bits: 16, scale: 0.1, offset: -100}
      motor3_bearing_temp_c: {byte: 5, bits: 16, scale: 0.1, offset: -100}
      axle3_speed_kmh: {byte: 7, bits: 16, scale: 0.1}
  - pgn: 0xFF18
    name: Motor and axle 4
    address: 0x80
    signals:
      motor4_current_a: {byte: 1, bits: 16, offset: -4000}
      motor4_temp_c: {byte: 3, bits: 16, scale: 0.1, offset: -100}
      motor4_bearing_temp_c: {byte: 5, bits: 16, scale: 0.1, offset: -100}
      axle4_speed_kmh: {byte: 7, bits: 16, scale: 0.1}
  - pgn: 0xFF19
    name: Motor and axle 5
    address: 0x80
    signals:
      motor5_current_a: {byte: 1, bits: 16, offset: -4000}
      motor5_temp_c: {byte: 3, bits: 16, scale: 0.1, offset: -100}
      motor5_bearing_temp_c: {byte: 5, bits: 16, scale: 0.1, offset: -100}
      axle5_speed_kmh: {byte: 7, bits: 16, scale: 0.1}
  - pgn: 0xFF1A
    name: Motor and axle 6
    address: 0x80
    signals:
      motor6_current_a: {byte: 1, bits: 16, offset: -4000}
      motor6_temp_c: {byte: 3, bits: 16, scale: 0.1, offset: -100}
      motor6_bearing_temp_c: {byte: 5, bits: 16, scale: 0.1, offset: -100}
      axle6_speed_kmh: {byte: 7, bits: 16, scale: 0.1}
  - pgn: 0xFF1B
    name: Brake resistors 1 to 3
    address: 0x80
    signals:
      brake_resistor1_temp_c: {byte: 1, bits: 16, offset: -100}
      brake_resistor2_temp_c: {byte: 3, bits: 16, offset: -100}
      brake_resistor3_temp_c: {byte: 5, bits: 16, offset: -100}
  - pgn: 0xFF1C
    name: Brake resistors 4 to 6
    address: 0x80
    signals:
      brake_resistor4_temp_c: {byte: 1, bits: 16, offset: -100}
      brake_resistor5_temp_c: {byte: 3, bits: 16, offset: -100}
      brake_resistor6_temp_c: {byte: 5, bits: 16, offset: -100}
  - pgn: 0xFF1D
    name: Active codes, first four
    address: 0x80
    codes:
      - {byte: 1, bits: 16}
      - {byte: 3, bits: 16}
      - {byte: 5, bits: 16}
      - {byte: 7, bits: 16}
  - pgn: 0xFF1E
    name: Active codes, second four
    address: 0x80
    codes:
      - {byte: 1, bits: 16}
      - {byte: 3, bits: 16}
      - {byte: 5, bits: 16}
      - {byte: 7, bits: 16}

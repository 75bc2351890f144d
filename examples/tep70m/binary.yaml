# An EXAMPLE for the TEP-70M, not any maker's layout. Take the real one from the device's manual.
version: 1
# AA 55, the number of data bytes, the frame's id, the data, and a CRC over all but the sync bytes.
sync: "AA 55"
byte_order: big
length: {at: 2, type: u8, add: 6}
id: {at: 3, type: u8}
checksum: {algorithm: CRC-16/MODBUS, from: 2, byte_order: little}
frames:
  - id: 1
    name: Traction
    signals:
      generator_current_a: {at: 4, type: i16, no_value: 0x8000}
      generator_voltage_v: {at: 6, type: i16, no_value: 0x8000}
      generator_power_kw: {at: 8, type: i16, no_value: 0x8000}
      generator_winding_temp_c: {at: 10, type: i16, scale: 0.1, no_value: 0x8000}
      motor1_current_a: {at: 12, type: i16, no_value: 0x8000}
      motor2_current_a: {at: 14, type: i16, no_value: 0x8000}
      motor3_current_a: {at: 16, type: i16, no_value: 0x8000}
      motor4_current_a: {at: 18, type: i16, no_value: 0x8000}
      motor5_current_a: {at: 20, type: i16, no_value: 0x8000}
      motor6_current_a: {at: 22, type: i16, no_value: 0x8000}
      throttle_pct: {at: 24, type: u16, scale: 0.1, no_value: 0xFFFF}
      dynamic_brake_pct: {at: 26, type: u16, scale: 0.1, no_value: 0xFFFF}
  - id: 2
    name: Temperatures and auxiliaries
    signals:
      motor1_temp_c: {at: 4, type: i16, scale: 0.1, no_value: 0x8000}
      motor2_temp_c: {at: 6, type: i16, scale: 0.1, no_value: 0x8000}
      motor3_temp_c: {at: 8, type: i16, scale: 0.1, no_value: 0x8000}
      motor4_temp_c: {at: 10, type: i16, scale: 0.1, no_value: 0x8000}
      motor5_temp_c: {at: 12, type: i16, scale: 0.1, no_value: 0x8000}
      motor6_temp_c: {at: 14, type: i16, scale: 0.1, no_value: 0x8000}
      rectifier_temp_c: {at: 16, type: i16, scale: 0.1, no_value: 0x8000}
      main_reservoir_kpa: {at: 18, type: u16, scale: 0.01, unit: bar, no_value: 0xFFFF}
      heating_voltage_v: {at: 20, type: u16, no_value: 0xFFFF}
      heating_current_a: {at: 22, type: u16, scale: 0.1, no_value: 0xFFFF}
      aux_voltage_v: {at: 24, type: u16, no_value: 0xFFFF}
      battery_voltage_v: {at: 26, type: u16, scale: 0.05, no_value: 0xFFFF}
      fuel_level_l: {at: 28, type: u32, scale: 0.1, no_value: 0xFFFFFFFF}
      insulation_kohm: {at: 32, type: u32, no_value: 0xFFFFFFFF}
  - id: 3
    name: Axles
    signals:
      axle1_speed_kmh: {at: 4, type: u16, scale: 0.1, no_value: 0xFFFF}
      axle2_speed_kmh: {at: 6, type: u16, scale: 0.1, no_value: 0xFFFF}
      axle3_speed_kmh: {at: 8, type: u16, scale: 0.1, no_value: 0xFFFF}
      axle4_speed_kmh: {at: 10, type: u16, scale: 0.1, no_value: 0xFFFF}
      axle5_speed_kmh: {at: 12, type: u16, scale: 0.1, no_value: 0xFFFF}
      axle6_speed_kmh: {at: 14, type: u16, scale: 0.1, no_value: 0xFFFF}
      motor1_bearing_temp_c: {at: 16, type: i16, scale: 0.1, no_value: 0x8000}
      motor2_bearing_temp_c: {at: 18, type: i16, scale: 0.1, no_value: 0x8000}
      motor3_bearing_temp_c: {at: 20, type: i16, scale: 0.1, no_value: 0x8000}
      motor4_bearing_temp_c: {at: 22, type: i16, scale: 0.1, no_value: 0x8000}
      motor5_bearing_temp_c: {at: 24, type: i16, scale: 0.1, no_value: 0x8000}
      motor6_bearing_temp_c: {at: 26, type: i16, scale: 0.1, no_value: 0x8000}
  - id: 0x10
    name: Active codes
    size: 15
    codes:
      - {at: 4, type: u16}
      - {at: 6, type: u16}
      - {at: 8, type: u16}
      - {at: 10, type: u16}
      - {at: 12, type: u8, flags: {0: "846", 1: "227"}}

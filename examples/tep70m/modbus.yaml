# An EXAMPLE for the TEP-70M, not any maker's layout. Take the real one from the device's manual.
version: 1
word_order: low_first
no_value: {u16: 0xFFFF, i16: 0x8000, u32: 0xFFFFFFFF}
signals:
  generator_current_a: {register: 40001, type: i16}
  generator_voltage_v: {register: 40002, type: i16}
  generator_power_kw: {register: 40003, type: i16}
  generator_winding_temp_c: {register: 40004, type: i16, scale: 0.1, error_value: 0x7FFF}
  motor1_current_a: {register: 40005, type: i16}
  motor2_current_a: {register: 40006, type: i16}
  motor3_current_a: {register: 40007, type: i16}
  motor4_current_a: {register: 40008, type: i16}
  motor5_current_a: {register: 40009, type: i16}
  motor6_current_a: {register: 40010, type: i16}
  throttle_pct: {register: 40011, type: u16, scale: 0.1}
  dynamic_brake_pct: {register: 40012, type: u16, scale: 0.1}
  motor1_temp_c: {register: 40013, type: i16, scale: 0.1, error_value: 0x7FFF}
  motor2_temp_c: {register: 40014, type: i16, scale: 0.1, error_value: 0x7FFF}
  motor3_temp_c: {register: 40015, type: i16, scale: 0.1, error_value: 0x7FFF}
  motor4_temp_c: {register: 40016, type: i16, scale: 0.1, error_value: 0x7FFF}
  motor5_temp_c: {register: 40017, type: i16, scale: 0.1, error_value: 0x7FFF}
  motor6_temp_c: {register: 40018, type: i16, scale: 0.1, error_value: 0x7FFF}
  rectifier_temp_c: {register: 40019, type: i16, scale: 0.1, error_value: 0x7FFF}
  main_reservoir_kpa: {register: 40020, type: u16, scale: 0.01, unit: bar}
  heating_voltage_v: {register: 40021, type: u16}
  heating_current_a: {register: 40022, type: u16, scale: 0.1}
  aux_voltage_v: {register: 40023, type: u16}
  battery_voltage_v: {register: 40024, type: u16, scale: 0.05}
  fuel_level_l: {register: 40025, type: u32, scale: 0.1}
  insulation_kohm: {register: 40027, type: u32}
  engine_hours_h: {register: 30001, type: f32}
codes:
  # Each holds the number of one active code, or 0.
  - {register: 40101}
  - {register: 40102}
  - {register: 40103}
  - {register: 40104}
  # One code for each bit.
  - {register: 40105, flags: {0: "846", 1: "227"}}

# An EXAMPLE for the TEP-70M, not any maker's layout. Take the real one from the device's manual.
# Layouts, scales and units come from control.dbc.
version: 1
signals:
  engine_speed_rpm: EEC1.EngineSpeed
  generator_current_a: {signal: GenCurrent, no_value: 0x8000}
  generator_voltage_v: {signal: GenVoltage, no_value: 0x8000}
  generator_power_kw: {signal: GenPower, no_value: 0x8000}
  generator_winding_temp_c: {signal: GenWindingTemp, no_value: 0x8000}
  motor1_current_a: {signal: Motor1Current, no_value: 0x8000}
  motor2_current_a: {signal: Motor2Current, no_value: 0x8000}
  motor3_current_a: {signal: Motor3Current, no_value: 0x8000}
  motor4_current_a: {signal: Motor4Current, no_value: 0x8000}
  motor5_current_a: {signal: Motor5Current, no_value: 0x8000}
  motor6_current_a: {signal: Motor6Current, no_value: 0x8000}
  throttle_pct: {signal: Throttle, no_value: 0xFFFF}
  dynamic_brake_pct: {signal: DynamicBrake, no_value: 0xFFFF}
  motor1_temp_c: {signal: Motor1Temp, no_value: 0x8000}
  motor2_temp_c: {signal: Motor2Temp, no_value: 0x8000}
  motor3_temp_c: {signal: Motor3Temp, no_value: 0x8000}
  motor4_temp_c: {signal: Motor4Temp, no_value: 0x8000}
  motor5_temp_c: {signal: Motor5Temp, no_value: 0x8000}
  motor6_temp_c: {signal: Motor6Temp, no_value: 0x8000}
  rectifier_temp_c: {signal: RectifierTemp, no_value: 0x8000}
  main_reservoir_kpa: {signal: MainReservoir, no_value: 0xFFFF}
  heating_voltage_v: {signal: HeatingVoltage, no_value: 0xFFFF}
  heating_current_a: {signal: HeatingCurrent, no_value: 0xFFFF}
  aux_voltage_v: {signal: AuxVoltage, no_value: 0xFFFF}
  battery_voltage_v: {signal: BatteryVoltage, no_value: 0xFFFF}
  fuel_level_l: {signal: FuelLevel, no_value: 0xFFFFFFFF}
  insulation_kohm: {signal: Insulation, no_value: 0xFFFFFFFF}
codes:
  - Code1
  - Code2
  - Code3
  - {signal: FanFailed, flags: {0: "846"}}

# An EXAMPLE for the TEP-70M, not any maker's layout. Take the real one from the device's manual.
version: 1
signals:
  generator_current_a: {key: GenCurrent}
  generator_voltage_v: {key: GenVoltage}
  generator_power_kw: {key: GenPower}
  generator_winding_temp_c: {key: GenWindingTemp}
  motor1_current_a: {key: Motor1Current}
  motor2_current_a: {key: Motor2Current}
  motor3_current_a: {key: Motor3Current}
  motor4_current_a: {key: Motor4Current}
  motor5_current_a: {key: Motor5Current}
  motor6_current_a: {key: Motor6Current}
  throttle_pct: {key: Throttle}
  dynamic_brake_pct: {key: DynamicBrake}
  motor1_temp_c: {key: Motor1Temp}
  motor2_temp_c: {key: Motor2Temp}
  motor3_temp_c: {key: Motor3Temp}
  motor4_temp_c: {key: Motor4Temp}
  motor5_temp_c: {key: Motor5Temp}
  motor6_temp_c: {key: Motor6Temp}
  rectifier_temp_c: {key: RectifierTemp}
  main_reservoir_kpa: {key: MainReservoir, unit: bar}
  heating_voltage_v: {key: HeatingVoltage}
  heating_current_a: {key: HeatingCurrent}
  aux_voltage_v: {key: AuxVoltage}
  battery_voltage_v: {key: BatteryVoltage}
  fuel_level_l: {key: FuelLevel}
  insulation_kohm: {key: Insulation}
  ambient_temp_c: {key: OutsideTemp, unit: °F}

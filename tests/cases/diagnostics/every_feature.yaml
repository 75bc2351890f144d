# Rules that between them use every function and every kind of suppression.
rules:
  stuck:
    code: T-1
    title: Stuck
    each: sensor
    signals: [oil_pressure_kpa, coolant_temp_c, motor_current_a]
    when: lasted(step(reading) == 0, 40) and within(abs(step(engine_speed_rpm)) > 100, 40)
    for_s: 2
    clear: step(reading) != 0
    evidence: "{label} stays at {reading} {unit}"
  missing:
    code: T-2
    title: Missing
    each: sensor
    signals: [oil_pressure_kpa, battery_voltage_v]
    when: not known(reading) and within(known(reading), 600)
    clear: known(reading)
    suppressed_by: [sensor_implausible]
  heating_fast:
    code: T-3
    title: Heating fast
    when: rate(coolant_temp_c, 10) > 5
    for_s: 3
    evidence: Coolant warms by {rate(coolant_temp_c, 10):.6f} K a minute
  hunting:
    code: T-6
    title: Hunting
    each: motor
    when: swing(motor_current_a, round(engine_speed_rpm) > 1000) > 100
    evidence: "{swing(motor_current_a, round(engine_speed_rpm) > 1000):.6f}"
  hot_motor:
    code: T-4
    title: Hot motor
    each: motor
    when: motor_temp_c > others_mean(motor_temp_c) + 30
    for_s: 3
    suppressed_by: [motor_fan_converter_failed, motor_current_imbalance]
  currents_disagree:
    code: T-5
    title: Currents disagree
    when: abs(total(motor_current_a) - generator_current_a) > 300 and traction
    for_s: 4
    suppressed_by: [motor_open_circuit]
    evidence: "{mean(motor_current_a):.6f} {median(motor_current_a)} {lowest(motor_current_a)}"

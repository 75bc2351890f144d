# Every limit is an engineering default, not a maker's figure.
limits:
  motor_max_c:
    default: 180
    about: What insulation of class H bears for long. Set 155 for class F.
  motor_excess_k:
    default: 100
    about: How much hotter than the others one motor may run. It has then lost its air, and cannot take full load.
  generator_max_c:
    default: 180
    about: The same for the generator's stator.
  rectifier_max_c:
    default: 120
    about: At the heat sink, some 30 K below what the diodes' junctions bear.
  bearing_max_c:
    default: 110
    about: Above this, common bearing greases soon fail.
  bearing_excess_k:
    default: 40
    about: How much hotter than the other motors' bearings one may run. They share speed, load and weather.
  brake_resistor_max_c:
    default: 650
    about: Resistor grids work at up to about 600 °C.
  brake_resistor_excess_k:
    default: 80
    about: How much hotter than the others one resistor may run, or half their temperature if that is more.
  fan_min_rpm:
    default: 200
    about: Below this, a fan is only turned by the draught.

rules:
  motor_overheat:
    code: LW-210
    title: Traction motor too hot
    each: motor
    severity: critical
    verdict: depot
    terms:
      motor_lead_k: motor_temp_c - others_median(motor_temp_c)
      # Where several lead, the others are cut out.
      alone: count(motor_lead_k > motor_excess_k / 2) == 1 and count(known(motor_temp_c)) > 2
    when: motor_temp_c > motor_max_c or motor_temp_c > 130 and motor_lead_k > motor_excess_k and alone
    for_s: 30
    clear: motor_temp_c < motor_max_c - 15 and first(motor_lead_k < motor_excess_k / 2, true)
    clear_for_s: 300
    suppressed_by: [motor_fan_stopped, motor_fan_converter_failed, generator_overcurrent]
    evidence: >-
      Motor {n}'s winding is at {motor_temp_c:.0f} °C and the coolest at {lowest(motor_temp_c):.0f} °C;
      the limit is {motor_max_c} °C, or {motor_excess_k} K above the others
    meaning: The winding's insulation ages fast, about twice as fast for every 10 K, and may burn through.
    causes:
      - A long pull below the continuous speed
      - A blocked air duct or torn bellows
      - The motor takes more than its share of current, or has shorted turns
    checks:
      - Reduce power and keep the engine running, so that the fans cool the motor
      - With the locomotive secured and traction locked out, feel the air flow at its outlet and inspect the bellows
      - Measure its insulation when it has cooled

  generator_overheat:
    code: LW-211
    title: Generator too hot
    component: generator
    severity: critical
    verdict: depot
    when: generator_winding_temp_c > generator_max_c
    for_s: 30
    clear: generator_winding_temp_c < generator_max_c - 15
    clear_for_s: 300
    suppressed_by: [generator_overcurrent]
    evidence: The generator's winding is at {generator_winding_temp_c:.0f} °C; the limit is {generator_max_c} °C
    meaning: The stator's insulation ages fast and may burn through.
    causes:
      - Clogged cooling air filters, or a failed fan
      - A long pull at high current
      - A shorted rectifier diode or shorted turns
    checks:
      - Reduce power and keep the engine running
      - Inspect the generator's air filters and fan
      - With the circuit dead and earthed, test the diodes

  rectifier_overheat:
    code: LW-212
    title: Rectifier too hot
    component: rectifier
    severity: critical
    verdict: depot
    when: rectifier_temp_c > rectifier_max_c
    for_s: 30
    clear: rectifier_temp_c < rectifier_max_c - 15
    clear_for_s: 300
    suppressed_by: [generator_overcurrent]
    evidence: The rectifier is at {rectifier_temp_c:.0f} °C; the limit is {rectifier_max_c} °C
    meaning: Its diodes are near their limit. One that fails shorts the generator.
    causes:
      - Its fan has failed, or its heat sinks are clogged
      - A blown fuse leaves fewer diodes to share the current
      - A loose busbar joint
    checks:
      - Reduce power
      - See that its fan turns
      - With the circuit dead and earthed, clean the heat sinks and check fuses and joints

  bearing_overheat:
    code: LW-213
    title: Traction motor bearing too hot
    each: motor
    severity: critical
    verdict: stop
    terms:
      bearing_lead_k: motor_bearing_temp_c - others_median(motor_bearing_temp_c)
      uneven: highest(motor_bearing_temp_c) - lowest(motor_bearing_temp_c) > bearing_excess_k
      # In frost a failing bearing is only warm. Of two sensors, though, the colder may have failed.
      telling: motor_bearing_temp_c > 60 or count(bearing_lead_k < bearing_excess_k / 2) > 2 and speed_kmh > 1
    when: motor_bearing_temp_c > bearing_max_c or uneven and bearing_lead_k > bearing_excess_k and telling
    for_s: 30
    clear: motor_bearing_temp_c < bearing_max_c - 15 and first(bearing_lead_k < bearing_excess_k / 2, true)
    clear_for_s: 300
    evidence: >-
      Motor {n}'s bearing is at {motor_bearing_temp_c:.0f} °C,
      and the coolest at {lowest(motor_bearing_temp_c):.0f} °C
    meaning: The bearing is failing. If it seizes it locks the axle, which can derail the locomotive.
    causes:
      - Too little, too much or dirty grease
      - A broken cage or a pitted race
    checks:
      - Stop, and confirm the heat with an infrared thermometer
      - Look for thrown grease and discoloured metal
      - See that the axle turns freely before moving on at low speed

  brake_resistor_overheat:
    code: LW-214
    title: Brake resistor too hot
    each: brake_resistor
    severity: warning
    verdict: depot
    terms:
      resistor_lead_k: brake_resistor_temp_c - others_median(brake_resistor_temp_c)
      # They carry the same current, so brief braking shows a fault that only a long descent takes to the limit.
      stands_out: >-
        resistor_lead_k > max(brake_resistor_excess_k, others_median(brake_resistor_temp_c) / 2)
        and count(resistor_lead_k > brake_resistor_excess_k / 2) == 1 and count(known(brake_resistor_temp_c)) > 2
    when: >-
      brake_resistor_temp_c > brake_resistor_max_c or brake_resistor_temp_c > brake_resistor_excess_k and stands_out
    for_s: 10
    # Cooling down proves nothing, so the alarm stands until the resistors share the heat of braking again.
    clear: >-
      brake_resistor_temp_c < brake_resistor_max_c - 100
      and first(resistor_lead_k < brake_resistor_excess_k / 2 and (braking or brake_resistor_temp_c > 100), true)
    clear_for_s: 30
    evidence: >-
      Brake resistor {n} is at {brake_resistor_temp_c:.0f} °C and the coolest at
      {lowest(brake_resistor_temp_c):.0f} °C; the limit is {brake_resistor_max_c} °C
    meaning: The grid may warp, burn through or start a fire. Do not rely on the dynamic brake.
    causes:
      - The resistor's fan has failed, or its shutters stay closed
      - Debris in the grid, or shorted elements
      - Too high a braking current
    checks:
      - Release the dynamic brake and use the air brake
      - See that the fan turns and the shutters open
      - Inspect the grid when it has cooled, with the circuit dead and earthed

  motor_fan_stopped:
    code: LW-215
    title: Traction motor cooling fan stands still
    each: motor_fan
    severity: critical
    verdict: depot
    # Fans may be switched off while the motors are cool, but then both are.
    when: >-
      motor_fan_speed_rpm < fan_min_rpm and running and (traction or braking)
      and (highest(motor_fan_speed_rpm) > 4 * fan_min_rpm or highest(motor_temp_c) > 120)
    for_s: 20
    clear: motor_fan_speed_rpm > 2 * fan_min_rpm
    clear_for_s: 20
    suppressed_by: [motor_fan_converter_failed, aux_voltage_abnormal]
    evidence: Fan {n} turns at {motor_fan_speed_rpm:.0f} rpm while its motors are under load
    meaning: One bogie's motors are not cooled, and overheat within minutes at full current.
    causes:
      - The fan's breaker or converter has tripped
      - A seized fan or a damaged fan motor
      - A failed speed sensor
    checks:
      - Reduce power, and watch that bogie's motor temperatures
      - With the locomotive secured and traction locked out, feel for air at the motors' outlets
      - Check the breaker; with the supply off, see that the fan turns freely

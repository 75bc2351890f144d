# Every limit is an engineering default, not a maker's figure.
limits:
  motor_open_a:
    default: 25
    about: A motor below this carries no current; what is left is its sensor's offset.
  motor_imbalance_pct:
    default: 20
    about: Wheel wear and motor tolerances part sound motors by up to about 10 %.
  slip_min_kmh:
    default: 3
    about: The least lead of one axle over the others that counts as slip.
  slip_pct:
    default: 8
    about: The same as a share of speed, above what unequal wheel diameters give.

terms:
  motor_load_a: abs(motor_current_a)
  # Motors that are cut out are no measure for the rest.
  live_motor_a: motor_load_a if motor_load_a >= motor_open_a else unknown
  live_motors: count(motor_load_a >= motor_open_a)
  peer_current_a: others_median(live_motor_a)
  motor_deviation_pct: 100 * abs(motor_load_a - peer_current_a) / peer_current_a
  peer_speed_kmh: first(others_median(axle_speed_kmh), speed_kmh)
  slip_kmh: axle_speed_kmh - peer_speed_kmh
  slip_allowed_kmh: max(slip_min_kmh, peer_speed_kmh * slip_pct / 100)

rules:
  motor_open_circuit:
    code: LW-201
    title: Traction motor carries no current
    each: motor
    severity: critical
    verdict: depot
    when: motor_load_a < motor_open_a and live_motors >= 2 and peer_current_a > motor_loaded_a
    for_s: 5
    clear: motor_load_a > 2 * motor_open_a
    clear_for_s: 5
    evidence: >-
      Motor {n} carries {motor_load_a:.0f} A while the other {live_motors:word} average
      {others_mean(live_motor_a):.0f} A
    meaning: The motor's circuit is open. The locomotive has less tractive and braking effort, and the other motors work harder.
    causes:
      - The motor was cut out, for instance for damaged insulation
      - Its contactor does not close, or its inverter has tripped
      - A broken cable, brush or winding
      - A failed current sensor
    checks:
      - See whether the motor is cut out, and why
      - With the power circuit dead and earthed, measure its continuity and insulation
      - Inspect its contactor, cables and brushes

  motor_current_imbalance:
    code: LW-202
    title: Traction motor current differs from the others
    each: motor
    severity: warning
    verdict: run
    # It takes three others to tell which motor is the odd one.
    when: >-
      motor_deviation_pct > motor_imbalance_pct and peer_current_a > motor_loaded_a and live_motors >= 4
    for_s: 20
    clear: motor_deviation_pct < 0.7 * motor_imbalance_pct and peer_current_a > motor_loaded_a
    clear_for_s: 20
    suppressed_by: [motor_open_circuit, wheel_slip]
    evidence: >-
      Motor {n} carries {motor_load_a:.0f} A, {motor_deviation_pct:.0f} % off the
      {peer_current_a:.0f} A of the others
    meaning: One motor takes more or less than its share. Too much overheats it; too little overloads the rest.
    causes:
      - A field weakening contactor stuck open or closed
      - A loose or burnt connection, or worn brushes
      - Shorted turns in a winding
      - Wheel diameters too far apart, or a drifting current sensor
    checks:
      - Compare the motor's temperature with the others'
      - Inspect its field weakening contactors, connections and brushes
      - Measure its winding resistance and the wheel diameters

  wheel_slip:
    code: LW-203
    title: Wheel slip
    each: axle
    severity: warning
    verdict: run
    when: slip_kmh > slip_allowed_kmh and first(traction, true)
    # Slip control catches an ordinary slip within a second or two.
    for_s: 2
    clear: slip_kmh < slip_allowed_kmh / 2
    clear_for_s: 10
    evidence: Axle {n} turns at {axle_speed_kmh:.1f} km/h while the locomotive runs at {peer_speed_kmh:.1f} km/h
    meaning: An axle spins and slip control has not caught it. This burns rails and wheels and can overspeed the motor.
    causes:
      - Wet, icy or greasy rail
      - No sand, or blocked sand pipes
      - A slip control fault, or a pinion loose on its shaft
    checks:
      - Reduce power and apply sand
      - Check the sand boxes and nozzles
      - If it is always the same axle, inspect its pinion, wheels and speed sensor

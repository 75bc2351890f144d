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
  current_mismatch_pct:
    default: 12
    about: How far the motors' sum may differ from the generator's current. 0 where they are not fed in parallel.
  power_min_pct:
    default: 75
    about: Of the class's generator power, which may be an estimate. 10 more once the unit has given all of it in the past day.
  generator_trip_a:
    default: max(1.25 * generator_max_current_a, 1000 * motors)
    about: Wide, as the shipped classes' ratings are estimates. Set it just below the overload relay.
  generator_trip_v:
    default: 1.3 * generator_max_voltage_v
    about: Wide for the same reason. Set it just below the overvoltage relay.
  insulation_min_kohm:
    default: 400
    about: The 500 kΩ commonly asked of a warm power circuit, less a fifth for the monitor's error.

terms:
  motor_load_a: abs(motor_current_a)
  # Motors that are cut out are no measure for the rest.
  live_motor_a: motor_load_a if motor_load_a >= motor_open_a else unknown
  live_motors: count(motor_load_a >= motor_open_a)
  peer_current_a: others_median(live_motor_a)
  peers_fed: peer_current_a > min(motor_loaded_a, 4 * motor_open_a)
  motor_dead: motor_load_a < motor_open_a and peers_fed
  motor_deviation_pct: 100 * abs(motor_load_a - peer_current_a) / peer_current_a
  motors_differ: highest(motor_load_a) - lowest(motor_load_a) > motor_open_a
  motor_sum_a: total(motor_load_a)
  current_gap_a: abs(generator_current_a - motor_sum_a)
  current_gap_allowed_a: max(motor_loaded_a, generator_current_a * current_mismatch_pct / 100)
  delivered_kw: >-
    first(generator_power_kw, generator_current_a * generator_voltage_v / 1000) + first(heating_kw, 0)
  # Below the continuous speed the current limit holds the power back, and near top speed the voltage limit.
  full_power_due: >-
    throttle_pct > 95 and not braking and first(engine_speed_rpm > 0.95 * rated_speed_rpm, true)
    and continuous_speed_kmh < speed_kmh < 0.7 * max_speed_kmh
    and first(generator_current_a < 0.9 * generator_max_current_a, true)
    and first(generator_voltage_v < 0.9 * generator_max_voltage_v, true)
  peer_speed_kmh: first(others_median(axle_speed_kmh), speed_kmh)
  slip_kmh: axle_speed_kmh - peer_speed_kmh
  slip_allowed_kmh: max(slip_min_kmh, peer_speed_kmh * slip_pct / 100)
  axle_over_ground: first(axle_speed_kmh > speed_kmh, true)
  axle_under_ground: first(axle_speed_kmh < speed_kmh, true)

rules:
  motor_open_circuit:
    code: LW-201
    title: Traction motor carries no current
    each: motor
    severity: critical
    verdict: depot
    when: motor_load_a < motor_open_a and live_motors >= 2 and peers_fed
    for_s: 5
    # A sliding axle generates nothing, and slip control unloads a slipping one.
    suppressed_by: [wheel_slide, wheel_slip]
    # Current in traction does not prove the braking circuit, whose fault would come back at every descent.
    clear: >-
      motor_load_a > 2 * motor_open_a
      and (braking or within(traction and motor_dead, 21600) or not within(braking and motor_dead, 21600))
    clear_for_s: 5
    evidence: >-
      Motor {n} carries {motor_load_a:.0f} A while the other {live_motors:word} average
      {others_mean(live_motor_a):.0f} A
    meaning: The motor's circuit is open. The locomotive has less tractive and braking effort, and the other motors work harder.
    causes:
      - The motor was cut out, for instance for damaged insulation
      - Its contactor does not close, or its inverter has tripped
      - A broken cable, brush or winding
      - If only in dynamic braking, its braking contactor or a burnt brake resistor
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
      motors_differ and motor_deviation_pct > motor_imbalance_pct and peer_current_a > motor_loaded_a
      and live_motors >= 4 and abs(motor_load_a - peer_current_a) > 1.4 * motor_open_a
    for_s: 20
    clear: motor_deviation_pct < 0.7 * motor_imbalance_pct and peer_current_a > motor_loaded_a
    clear_for_s: 20
    suppressed_by: [motor_open_circuit, wheel_slip, wheel_slide]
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
      - With the power circuit dead and earthed, inspect its field weakening contactors, connections and brushes
      - Measure its winding resistance and the wheel diameters

  wheel_slip:
    code: LW-203
    title: Wheel slip
    each: axle
    severity: warning
    verdict: run
    # Where several axles seem to lead without traction, it is the others that slide.
    when: >-
      slip_kmh > slip_allowed_kmh and (first(traction, true) or count(slip_kmh > slip_allowed_kmh) < 2)
      and axle_over_ground
    # Slip control catches an ordinary slip within a second or two.
    for_s: 2
    clear: slip_kmh < slip_allowed_kmh / 2
    # Slip comes in bursts, which are one event.
    clear_for_s: 30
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

  wheel_slide:
    code: LW-204
    title: Wheel slide
    each: axle
    when: >-
      slip_kmh < -slip_allowed_kmh and axle_under_ground
      and (not first(traction, false) or count(slip_kmh < -slip_allowed_kmh) < 2)
    for_s: 3
    clear: slip_kmh > -slip_allowed_kmh / 2 and peer_speed_kmh > slip_min_kmh
    clear_for_s: 30
    evidence: Axle {n} turns at {axle_speed_kmh:.1f} km/h while the locomotive runs at {peer_speed_kmh:.1f} km/h
    meaning: An axle turns slower than the locomotive runs. A few seconds of it wear flats into the wheels.
    causes:
      - Too much brake for a wet, icy or greasy rail
      - A brake or hand brake that does not release
      - A seized motor bearing or gear, or a failed speed sensor
    checks:
      - Ease the brake and apply sand
      - If the axle does not turn with the brakes off, stop at once, and watch it while moving at walking pace
      - Inspect its treads for flats, and its brake rigging

  current_mismatch:
    code: LW-205
    title: Motor currents do not add up to the generator's
    component: traction
    # Half the sum or less is motors in series, or dynamic braking.
    when: >-
      current_gap_a > current_gap_allowed_a and current_mismatch_pct > 0 and traction
      and generator_current_a > 0.6 * motor_sum_a and lowest(motor_load_a) > motor_loaded_a
    for_s: 30
    clear: current_gap_a < 0.7 * current_gap_allowed_a and traction and lowest(motor_load_a) > motor_loaded_a
    clear_for_s: 30
    suppressed_by: [motor_open_circuit, motor_current_imbalance, wheel_slip, motor_insulation_damaged]
    evidence: The generator gives {generator_current_a:.0f} A and the motors carry {motor_sum_a:.0f} A
    meaning: Either a current is measured wrongly, and with it the power that is regulated, or current bypasses the motors.
    causes:
      - The generator's current transducer has drifted
      - A braking contactor that stays closed
      - Two earth faults in the power circuit
    checks:
      - Read the insulation monitor and the earth relay first
      - After a run without braking, look for a hot brake resistor with an infrared thermometer. Do not touch it
      - Compare the generator's transducer with a clamp meter

  power_low:
    code: LW-206
    title: Power short of the class's characteristic
    component: generator
    severity: advisory
    terms:
      delivered_pct: delivered_kw * (100 / rated_generator_power_kw)
      # Heat, height and the auxiliaries take up to about 15 % of a power that the unit has shown.
      needed_pct: power_min_pct + 10 if within(delivered_pct > 98, 86400) else power_min_pct
    # Power that still climbs is the excitation coming up.
    when: full_power_due and delivered_pct < needed_pct and rate(delivered_pct, 10) < 25
    for_s: 15
    clear: throttle_pct > 95 and delivered_pct > needed_pct + 5
    clear_for_s: 20
    suppressed_by:
      - boost_low
      - coolant_overheat
      - aux_coolant_overheat
      - oil_overheat
      - exhaust_overheat
      - motor_open_circuit
      - wheel_slip
      - motor_overheat
      - generator_overheat
      - rectifier_overheat
      - motor_fan_stopped
      - motor_fan_converter_failed
      - motor_insulation_damaged
    evidence: >-
      The generator gives {delivered_kw:.0f} kW at full throttle and {speed_kmh:.0f} km/h,
      where the class gives {rated_generator_power_kw:.0f} kW
    meaning: The locomotive will lose time, and may stall with a full train on a gradient.
    causes:
      - Clogged fuel filters, or air in the fuel
      - The engine controller is derating the engine
      - An excitation fault, or an open rectifier diode
    checks:
      - Read the engine controller's codes and the fuel pressure under load
      - If the engine holds its speed easily, test the excitation and the rectifier
      - Confirm the power on a load bank

  generator_overcurrent:
    code: LW-207
    title: Generator current too high
    component: generator
    severity: critical
    verdict: depot
    when: generator_current_a > generator_trip_a
    for_s: 5
    clear: generator_current_a < 0.9 * generator_trip_a
    # As long as the windings take to cool, so that their heat is not reported as further faults.
    clear_for_s: 1800
    evidence: The generator gives {generator_current_a:.0f} A; the limit is {generator_trip_a:.0f} A
    meaning: The current limit does not act. Rectifier, cables and motors overheat within minutes.
    causes:
      - A fault in the excitation control or its current feedback
      - A flashover or short circuit in a motor
    checks:
      - Take the power off, and go on at a low notch only if the current then follows the controller
      - With the power circuit dead and earthed, inspect the commutators and the rectifier for flash marks
      - Test the current feedback and the overload relay

  generator_overvoltage:
    code: LW-208
    title: Generator voltage too high
    component: generator
    severity: critical
    verdict: depot
    when: generator_voltage_v > generator_trip_v
    for_s: 5
    clear: generator_voltage_v < 0.9 * generator_trip_v
    clear_for_s: 300
    evidence: The generator gives {generator_voltage_v:.0f} V; the limit is {generator_trip_v:.0f} V
    meaning: The voltage limit does not act. Motors may flash over, and rectifier diodes break down.
    causes:
      - A fault in the excitation control or its voltage feedback
      - Field weakening does not come in at speed
    checks:
      - Reduce power until the voltage is within its limit
      - With the power circuit dead and earthed, test the voltage feedback and the field weakening contactors
      - Measure the power circuit's insulation

  insulation_low:
    code: LW-209
    title: Power circuit insulation too low
    component: traction
    verdict: depot
    when: insulation_kohm < insulation_min_kohm
    for_s: 60
    clear: insulation_kohm > 1.5 * insulation_min_kohm
    clear_for_s: 300
    suppressed_by: [motor_insulation_damaged]
    evidence: Insulation resistance is {insulation_kohm:.0f} kΩ; at least {insulation_min_kohm} kΩ is needed
    meaning: Current leaks from the power circuit to the frame. One earth fault does little harm; a second is a short circuit.
    causes:
      - Water or snow in a motor, above all after standing in the cold
      - Carbon dust on brush holders or insulators
      - A chafed cable or a damaged winding
    checks:
      - Cut out the motors in turn and watch the reading
      - With the circuit dead and discharged and its electronics disconnected, measure each part with an insulation tester
      - Clean and dry the low part with warm air, and measure again

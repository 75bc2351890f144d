# Every limit is an engineering default, not a maker's figure.
limits:
  coolant_max_c:
    default: 103 if locomotive else 107
    about: Rail engines run at up to 100 °C under full load; road engines run hotter.
  oil_min_idle_kpa:
    default: 100 if locomotive else 70
    about: The least oil pressure at idle, and at any speed where the class gives no speeds.
  oil_min_rated_kpa:
    default: 200
    about: The least oil pressure at rated speed, about half of a sound engine's.
  engine_max_rpm:
    default: 1.12 * rated_speed_rpm
    about: Above a governor's overshoot on load rejection, and below the usual trip at 115 % or more.

terms:
  oil_floor_kpa: >-
    first(curve(engine_speed_rpm, idle_speed_rpm, oil_min_idle_kpa, rated_speed_rpm, oil_min_rated_kpa),
    oil_min_idle_kpa)

rules:
  coolant_overheat:
    code: LW-101
    title: Engine coolant too hot
    component: engine
    severity: critical
    verdict: stop
    # Coolant warms for some minutes after a hot engine stops, which is no fault.
    when: coolant_temp_c > coolant_max_c and not first(off, false)
    for_s: 10
    clear: coolant_temp_c < coolant_max_c - 5
    clear_for_s: 10
    evidence: Coolant is at {coolant_temp_c:.1f} °C; the limit is {coolant_max_c} °C
    meaning: The main circuit cannot carry the engine's heat away. Running on under load risks the head gaskets and pistons.
    causes:
      - Too little coolant
      - A radiator fan or its drive has failed, or the shutters stay closed
      - A clogged radiator
      - A stuck thermostat or a worn water pump
    checks:
      - Take the load off and let the engine idle; stop it if the temperature does not fall
      - Read the level in the expansion tank and look for leaks. Do not open a hot circuit
      - See that the fans turn and the shutters open

  oil_pressure_low:
    code: LW-102
    title: Engine oil pressure too low
    component: engine
    severity: critical
    verdict: stop
    when: oil_pressure_kpa < oil_floor_kpa and running
    for_s: 5
    # Stopping the engine proves nothing, so the alarm stands until it runs with good pressure.
    clear: oil_pressure_kpa > 1.1 * oil_floor_kpa and running
    clear_for_s: 10
    evidence: >-
      Oil pressure is {oil_pressure_kpa:.0f} kPa at {engine_speed_rpm:.0f} rpm,
      where at least {oil_floor_kpa:.0f} kPa is needed
    meaning: The bearings are short of oil, and can be ruined within minutes.
    causes:
      - Too little oil, or a leak
      - A clogged filter or suction strainer
      - Oil thinned by fuel or by heat
      - A worn pump or bearings, or a relief valve stuck open
    checks:
      - Stop the engine
      - Read the oil level, and look for leaks and for fuel in the oil
      - Look for metal in the filter
      - Confirm the pressure with a test gauge before loading the engine again

  engine_overspeed:
    code: LW-103
    title: Engine overspeed
    component: engine
    severity: critical
    verdict: stop
    when: engine_speed_rpm > engine_max_rpm
    for_s: 1
    clear: engine_speed_rpm < 0.95 * engine_max_rpm
    clear_for_s: 5
    evidence: The engine turns at {engine_speed_rpm:.0f} rpm; the limit is {engine_max_rpm:.0f} rpm
    meaning: The governor did not hold the engine's speed. Valve gear and generator rotor may be damaged.
    causes:
      - A governor or injector fault
      - Sudden loss of the generator's load
      - The engine burns its own oil from a failed turbocharger seal
    checks:
      - Stop the engine; close the air shut-off if it does not respond
      - Read the engine controller's codes
      - Look for oil in the charge air pipes, and inspect the valve gear

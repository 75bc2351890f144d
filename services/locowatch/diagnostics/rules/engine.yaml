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
  aux_coolant_max_c:
    default: 85
    about: The charge air circuit runs near 60 °C, and some 15 K more on a hot day at full load.
  coolant_min_kpa:
    default: 30
    about: The least pressure behind the water pump, above 70 % of rated speed.
  oil_max_c:
    default: 115 if locomotive else 130
    about: Rail engines keep their oil below about 105 °C; road engines run hotter.
  boost_min_kpa:
    default: 100
    about: The least boost at full load, under half of a sound engine's. From 60 % load up, it is asked in proportion.
  exhaust_max_c:
    default: 700
    about: About what a turbine's inlet bears for long.
  exhaust_idle_max_c:
    default: 400 if locomotive else unknown
    about: An unloaded diesel's exhaust settles below 250 °C. Raise it if a particulate filter is burnt clean at idle.

terms:
  engine_fast: engine_speed_rpm > 0.7 * rated_speed_rpm
  engine_effort_pct: first(engine_load_pct, 100 * generator_power_kw / engine_power_kw)
  boost_floor_kpa: curve(engine_effort_pct, 60, 0.6 * boost_min_kpa, 100, boost_min_kpa)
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
      - If all is sound, confirm the temperature with an infrared thermometer at the engine's outlet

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

  aux_coolant_overheat:
    code: LW-104
    title: Charge air coolant too hot
    component: engine
    verdict: depot
    when: aux_coolant_temp_c > aux_coolant_max_c and not first(off, false)
    for_s: 30
    clear: aux_coolant_temp_c < aux_coolant_max_c - 5
    clear_for_s: 30
    evidence: The auxiliary circuit is at {aux_coolant_temp_c:.1f} °C; the limit is {aux_coolant_max_c} °C
    meaning: The charge air is not cooled. The engine loses power, and its pistons and exhaust run hot.
    causes:
      - Too little coolant, or air in the auxiliary circuit
      - Its radiator sections are clogged, or their fan or shutters do not work
      - A failed auxiliary water pump or thermostat
    checks:
      - Reduce power until the temperature falls
      - Read the circuit's level, and see that its fan turns and its shutters open
      - Compare the radiator's inlet and outlet. Both hot means no air; a cold outlet means no flow

  coolant_pressure_low:
    code: LW-105
    title: Engine coolant pressure too low
    component: engine
    severity: critical
    verdict: stop
    terms:
      # Some circuits have next to no pressure at low speed, so there only its sudden loss counts.
      collapsed: >-
        coolant_pressure_kpa < coolant_min_kpa / 3 and running
        and within(lasted(not engine_working and running and coolant_pressure_kpa > 2 * coolant_min_kpa, 30), 600)
    when: coolant_pressure_kpa < coolant_min_kpa and (engine_speed_rpm > 0.7 * rated_speed_rpm or collapsed)
    for_s: 20
    clear: coolant_pressure_kpa > 1.3 * coolant_min_kpa and engine_fast
    clear_for_s: 20
    evidence: >-
      Coolant pressure is {coolant_pressure_kpa:.0f} kPa at {engine_speed_rpm:.0f} rpm,
      where at least {coolant_min_kpa} kPa is needed
    meaning: Coolant does not circulate. The temperature may still read normal, as its sensor may stand in air.
    causes:
      - Coolant lost through a hose, a radiator section or the pump's seal
      - A failed water pump or its drive
      - Air in the circuit after a refill
    checks:
      - Stop the engine, and look for coolant under the engine and the radiators
      - Read the level in the expansion tank. Do not open a hot circuit
      - Look for water in the oil before starting again

  oil_overheat:
    code: LW-106
    title: Engine oil too hot
    component: engine
    verdict: depot
    when: oil_temp_c > oil_max_c and not first(off, false)
    for_s: 30
    clear: oil_temp_c < oil_max_c - 5
    clear_for_s: 30
    suppressed_by: [coolant_overheat, coolant_pressure_low]
    evidence: Oil is at {oil_temp_c:.1f} °C; the limit is {oil_max_c} °C
    meaning: The oil is too hot although the coolant is not. It thins and ages fast, and the bearings lose their margin.
    causes:
      - A fouled oil cooler, or its bypass valve stuck open
      - Too little or too much oil
      - A bearing or piston that is beginning to seize
    checks:
      - Reduce power and watch the oil pressure; stop the engine if that falls
      - Read the oil level, and look for metal in the filter
      - Measure the temperature drop across the oil cooler

  boost_low:
    code: LW-107
    title: Boost pressure too low
    component: engine
    terms:
      # An engine that has shown twice the least boost has lost a third of it well above that limit.
      proven: within(lasted(boost_pressure_kpa > 2 * boost_floor_kpa and engine_effort_pct > 30, 20), 86400)
      needed_kpa: boost_floor_kpa * (1.25 if proven else 1)
    when: engine_effort_pct > 60 and boost_pressure_kpa < needed_kpa and engine_fast
    # A turbocharger takes some seconds to come up to speed.
    for_s: 30
    clear: boost_pressure_kpa > 1.2 * needed_kpa and engine_effort_pct > 60
    clear_for_s: 20
    evidence: >-
      Boost is {boost_pressure_kpa:.0f} kPa at {engine_effort_pct:.0f} % load,
      where at least {needed_kpa:.0f} kPa is needed
    meaning: The engine is short of air. It smokes, burns more fuel and gives less power, and its exhaust runs hot.
    causes:
      - Clogged air filters
      - A leak in the charge air pipes or cooler, or in the exhaust before the turbine
      - A fouled or damaged turbocharger
    checks:
      - Read the air filters' restriction indicator
      - Listen for leaks under load, and look for soot at the exhaust joints
      - With the engine stopped, feel the turbocharger's shaft for play and rubbing

  exhaust_overheat:
    code: LW-108
    title: Exhaust too hot
    component: engine
    verdict: depot
    terms:
      # A shunter's moves are too brief to reach the limit, but the same fault shows between them.
      rested: lasted(engine_effort_pct < 10 and running, 600)
      # A reading that has never been low, or does not move, proves nothing.
      since_hot_s: >-
        ago(exhaust_temp_c > exhaust_idle_max_c and rested and step(exhaust_temp_c) != 0
        and within(rested and exhaust_temp_c < 250, 86400), 21600)
    when: exhaust_temp_c > exhaust_max_c or since_hot_s < 25
    for_s: 30
    clear: >-
      exhaust_temp_c < exhaust_max_c - 50
      and (rested and exhaust_temp_c < 300 or since_hot_s >= 21600 and first(engine_effort_pct > 60, true))
    clear_for_s: 60
    suppressed_by: [boost_low, aux_coolant_overheat]
    evidence: >-
      Exhaust is at {exhaust_temp_c:.0f} °C; at this load the limit is
      {exhaust_idle_max_c if since_hot_s < 25 else exhaust_max_c} °C
    meaning: Fuel burns late or with too little air. Exhaust valves and the turbine are at risk.
    causes:
      - A dribbling injector, or late injection
      - A burnt exhaust valve
      - Clogged air filters or a blocked silencer
    checks:
      - Reduce power until the temperature falls
      - Compare the cylinders' exhaust temperatures, or cut out the injectors in turn
      - Check the air filters and the exhaust back pressure

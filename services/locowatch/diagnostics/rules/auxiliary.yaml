# Every limit is an engineering default, not a maker's figure.
limits:
  battery_nominal_v:
    default: 24 if locomotive else unknown
    about: Where it is not set, a reading below 16.5 V is taken for a 12 V system, and any other for 24 V.
  charging_min_pct:
    default: 107
    about: Of nominal voltage. A full lead-acid battery rests at 106 %, and a charger holds about 115 %.
  charging_max_pct:
    default: 130
    about: Of nominal voltage. Even in hard frost, a charger stays below it.
  battery_flat_pct:
    default: 95
    about: Of nominal voltage. A lead-acid battery that rests below it is all but empty.
  aux_nominal_v:
    default: 400
    about: The three-phase auxiliary network.
  aux_tolerance_pct:
    default: 15
    about: Motors are built for 10 % either way; the rest allows for the start of a compressor.
  heating_nominal_v:
    default: 3000
    about: The train line. Half of it is right too, and each may be 25 % lower or 15 % higher.
  reservoir_min_kpa:
    default: 600
    about: The brake pipe's 500 kPa, and the margin that releasing the brakes needs.
  compressor_cut_in_kpa:
    default: 750
    about: A sound compressor never leaves the pressure far below this.
  air_leak_kpa_per_min:
    default: 60
    about: The fall with the engine off. Wide, so that a coupled train's own leakage stays below it.

terms:
  battery_system_v: first(battery_nominal_v, 12 if battery_voltage_v < 16.5 else 24)
  charging_floor_v: battery_system_v * charging_min_pct / 100
  charging_ceiling_v: battery_system_v * charging_max_pct / 100
  battery_flat_v: battery_system_v * battery_flat_pct / 100
  aux_deviation_pct: abs(aux_voltage_v - aux_nominal_v) * (100 / aux_nominal_v)
  heating_kw: heating_voltage_v * heating_current_a / 1000
  heating_share: heating_voltage_v / heating_nominal_v
  heating_in_range: 0.75 < heating_share < 1.15 or 0.375 < heating_share < 0.575
  air_rate_kpa_per_min: rate(main_reservoir_kpa, 60)

rules:
  battery_not_charging:
    code: LW-301
    title: Battery is not being charged
    component: battery
    severity: warning
    verdict: depot
    when: battery_voltage_v < charging_floor_v and running and oil_pumped
    # A battery drained by cranking holds the voltage down for a while.
    for_s: 90
    clear: battery_voltage_v > 1.02 * charging_floor_v and running
    clear_for_s: 20
    evidence: >-
      The battery is at {battery_voltage_v:.1f} V with the engine running;
      charging would hold it above {charging_floor_v:.1f} V
    meaning: The control circuits run on the battery alone. When it is flat the engine stops and will not start.
    causes:
      - The charger or alternator has failed, or its breaker has tripped
      - A broken or slack belt
      - A loose or corroded connection, or a shorted cell
    checks:
      - Keep the engine running, and switch off loads that are not needed
      - Check the charger's breaker and the belt
      - Measure the voltage at the charger and at the battery

  battery_flat:
    code: LW-302
    title: Battery is flat
    component: battery
    # Next to no voltage is an open isolating switch.
    when: battery_voltage_v < battery_flat_v and off and battery_voltage_v > battery_system_v / 4
    for_s: 300
    clear: battery_voltage_v > 1.05 * battery_flat_v
    clear_for_s: 300
    suppressed_by: [battery_not_charging]
    evidence: >-
      The battery is at {battery_voltage_v:.1f} V with the engine off; below {battery_flat_v:.1f} V it is flat
    meaning: The engine may not start. A flat battery is damaged within days, and freezes in frost.
    causes:
      - Lights, the preheater or another load left on
      - A worn battery or a shorted cell
      - Runs too short to recharge it
    checks:
      - Switch the loads off and connect the shore charger
      - Measure the current drawn with everything off
      - After charging, test each block under load

  battery_overcharging:
    code: LW-303
    title: Charging voltage too high
    component: battery
    verdict: depot
    # Twice the voltage is a battery of another kind, whose nominal voltage has not been set.
    when: charging_ceiling_v < battery_voltage_v < 2 * battery_system_v
    for_s: 60
    clear: battery_voltage_v < 0.97 * charging_ceiling_v and running
    clear_for_s: 60
    evidence: The battery is at {battery_voltage_v:.1f} V; the limit is {charging_ceiling_v:.1f} V
    meaning: The battery gives off hydrogen and boils dry, and the control electronics are at risk.
    causes:
      - A failed voltage regulator, or its sense wire is broken
      - A loose battery connection
    checks:
      - Air the battery box, and keep flames and sparks away
      - Measure the voltage at the charger and at the battery
      - Check the electrolyte when the battery has cooled

  aux_voltage_abnormal:
    code: LW-304
    title: Auxiliary network voltage out of range
    component: aux_network
    verdict: depot
    when: aux_deviation_pct > aux_tolerance_pct and running and oil_pumped
    # The network is switched in some time after the start.
    for_s: 60
    clear: aux_deviation_pct < 0.7 * aux_tolerance_pct
    clear_for_s: 30
    evidence: The auxiliary network is at {aux_voltage_v:.0f} V and should be at {aux_nominal_v} V
    meaning: Fans and compressor run hot, slowly or not at all, so cooling and brake air are at risk.
    causes:
      - The auxiliary generator's regulator or converter has failed
      - A lost phase or a tripped breaker
      - A stalled fan or compressor motor overloads the network
    checks:
      - Watch the main reservoir pressure and the motor temperatures
      - Check the breakers, and measure all three phases
      - Switch the consumers off in turn to find an overload

  heating_voltage_abnormal:
    code: LW-305
    title: Train heating voltage out of range
    component: heating
    when: heating_share > 0.1 and not heating_in_range
    for_s: 60
    clear: heating_in_range
    clear_for_s: 30
    suppressed_by: [heating_overload]
    evidence: >-
      The train line is at {heating_voltage_v:.0f} V and should be at {heating_nominal_v} V,
      or {heating_nominal_v / 2} V in half mode
    meaning: The coaches' heating and converters may switch off or be damaged.
    causes:
      - A fault in the heating generator's excitation or rectifier
      - The engine turns too slowly for the heating load
    checks:
      - Tell the train crew, and switch the supply off if the voltage is too high
      - Check the mode switch and the engine speed
      - With the line dead and earthed, test the rectifier

  heating_overload:
    code: LW-306
    title: Train heating overloaded
    component: heating
    when: heating_kw > 1.15 * heating_power_kw
    for_s: 60
    clear: heating_kw < heating_power_kw
    clear_for_s: 60
    evidence: The train draws {heating_kw:.0f} kW from a supply rated at {heating_power_kw} kW
    meaning: The heating generator and the couplers overheat, and the supply may trip.
    causes:
      - Too many coaches, or all of them heating up from cold
      - A fault in a coach or a jumper cable
    checks:
      - Have the train crew switch off some of the load
      - With the line dead and earthed, inspect the jumpers and measure the insulation

  main_reservoir_low:
    code: LW-307
    title: Main reservoir pressure too low
    component: air
    severity: critical
    verdict: stop
    # Pressure that rises is being built up, after a start or for a train just coupled.
    when: main_reservoir_kpa < reservoir_min_kpa and running and air_rate_kpa_per_min < 5
    for_s: 120
    clear: main_reservoir_kpa > compressor_cut_in_kpa
    clear_for_s: 10
    evidence: >-
      The main reservoir is at {main_reservoir_kpa:.0f} kPa and does not fill;
      at least {reservoir_min_kpa} kPa is needed
    meaning: There is too little air to release the brakes and to apply them again.
    causes:
      - The compressor does not run, or its valves have failed
      - A burst hose, an open cock, or a drain or dryer valve stuck open
    checks:
      - Stop the train and secure it
      - See that the compressor runs, and check its breaker and pressure switch
      - Close the cocks to the train. If the pressure then builds, the leak is in the train

  air_leak:
    code: LW-308
    title: Compressed air is being lost
    component: air
    severity: advisory
    terms:
      # A pressure that goes on sinking has its graver alarm by then.
      struggling: lasted(main_reservoir_kpa < compressor_cut_in_kpa - 50 and running, 1200)
      draining: air_rate_kpa_per_min < -air_leak_kpa_per_min and off
    when: struggling or draining
    for_s: 240
    clear: main_reservoir_kpa > compressor_cut_in_kpa + 50 and running
    clear_for_s: 10
    suppressed_by: [main_reservoir_low, aux_voltage_abnormal]
    evidence: >-
      The main reservoir is at {main_reservoir_kpa:.0f} kPa and changes by {air_rate_kpa_per_min:.0f} kPa
      a minute, with the engine at {engine_speed_rpm:.0f} rpm
    meaning: The reservoir empties fast with the engine off, or the compressor only just holds it. Little is left for braking.
    causes:
      - A leaking hose, coupling, drain valve or dryer
      - A worn compressor, or its clogged intake filter
    checks:
      - Listen along the locomotive with the engine off, and soap the joints
      - Time the fall of pressure with the cocks to the train closed
      - Time the compressor from cut-in to cut-out

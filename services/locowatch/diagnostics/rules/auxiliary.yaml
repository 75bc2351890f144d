# Every limit is an engineering default, not a maker's figure.
limits:
  battery_nominal_v:
    default: 24 if locomotive else unknown
    about: Where it is not set, a reading below 16.5 V is taken for a 12 V system, and any other for 24 V.
  charging_min_pct:
    default: 107
    about: Of nominal voltage. A full lead-acid battery rests at 106 %, and a charger holds about 115 %.

terms:
  charging_floor_v: first(battery_nominal_v, 12 if battery_voltage_v < 16.5 else 24) * charging_min_pct / 100

rules:
  battery_not_charging:
    code: LW-301
    title: Battery is not being charged
    component: battery
    severity: warning
    verdict: depot
    when: battery_voltage_v < charging_floor_v and running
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

rules:
  sensor_implausible:
    code: LW-401
    title: Sensor gives impossible readings
    each: sensor
    severity: warning
    verdict: run
    when: refused(reading)
    for_s: 5
    clear_for_s: 30
    evidence: "{label} gives no possible reading ({note})"
    meaning: The reading lies outside what the sensor can measure, or its device reports it as failed. Rules that need it are blind meanwhile.
    causes:
      - A broken or shorted wire, or a wet connector
      - A failed sensor, or one without supply
      - A wrong scale or unit in the signal's mapping
    checks:
      - Inspect the sensor's connector and wiring
      - Compare with a gauge, and watch that gauge until the sensor is repaired
      - On a new installation, check the signal's scale and unit

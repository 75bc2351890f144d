# What early warning watches. Every figure is an engineering default, not a maker's.
indicators:
  coolant:
    code: LW-601
    signal: coolant_temp_c
    worse: higher
    limit: [{name: coolant_max_c}]
    peaks: true
    duty: {signal: engine_load_pct, step: 20, lag_min: 5, span: 40, effect: 10}
    # A radiator at full load runs about 60 °C above the air, so a degree weighs as much as 1.6 % of load.
    conditions: [{signal: ambient_temp_c, span: 15, effect: 4, strain: 1.6}]
    shows_under_strain: true
    # In hot weather the thermostat is wide open, and the coolant follows the air degree for degree.
    knee: {above: 110, slope: 0.6}
    bend: 3
    scatter: 0.9
    swing: 0.5
    notable: 3

  oil_pressure:
    code: LW-602
    signal: oil_pressure_kpa
    worse: lower
    limit:
      - {name: oil_min_idle_kpa, at: idle_speed_rpm}
      - {name: oil_min_rated_kpa, at: rated_speed_rpm}
    duty: {signal: engine_speed_rpm, step: 250, span: 500, effect: 150}
    conditions: [{signal: oil_temp_c, span: 15, effect: 40}]
    shows_under_strain: true
    bend: 20
    scatter: 6
    swing: 4
    notable: 25

  insulation:
    code: LW-603
    signal: insulation_kohm
    worse: lower
    logarithmic: true
    limit: [{name: insulation_min_kohm}]
    duty: {signal: engine_load_pct, step: 35, lag_min: 20, span: 50, effect: 0.7}
    conditions: [{signal: ambient_temp_c, span: 20, effect: 0.4}]
    bend: 0.2
    scatter: 0.15
    swing: 0.35
    notable: 1.1

  # While the fan has speed in hand, it and not the coolant shows a clogging radiator.
  radiator_fan:
    code: LW-601
    signal: radiator_fan_pct
    worse: higher
    # Load, air and dirt each multiply the air flow that is needed. A fan that barely turns says nothing.
    logarithmic: true
    floor: 25
    ceiling: 100
    limit: [{name: radiator_fan_max_pct}]
    duty: {signal: engine_load_pct, step: 20, lag_min: 5, span: 40, effect: 0.8}
    conditions: [{signal: ambient_temp_c, span: 20, effect: 0.4, strain: 0.8}]
    shows_under_strain: true
    bend: 0.4
    scatter: 0.08
    swing: 0.06
    notable: 0.3

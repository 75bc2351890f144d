tests:
  coolant_overheat:
    - about: Hot under load
      readings: {engine_speed_rpm: 1800, coolant_temp_c: {0: 96, 60: 108}}
      evidence: Coolant is at 108.0 °C
      alarms: [coolant_overheat engine]
    - about: Heat soak after a stop
      readings: {engine_speed_rpm: 0, coolant_temp_c: 106}
      alarms: []
  oil_pressure_low:
    - about: 0.92 bar at full speed
      readings: {engine_speed_rpm: 1800, oil_pressure_kpa: 92}
      alarms: [oil_pressure_low engine]
    - about: Pressure that is enough at idle
      readings: {engine_speed_rpm: 600, oil_pressure_kpa: 150}
      alarms: []
    - about: A start and a stop
      readings: {engine_speed_rpm: {0: 0, 60: 600, 400: 0}, oil_pressure_kpa: {0: 0, 70: 220, 400: 0}}
      alarms: []
  engine_overspeed:
    - about: The governor lets go
      readings: {engine_speed_rpm: {0: 1800, 60: 2100, 65: 1800}}
      alarms: [engine_overspeed]
    - about: Overshoot on load rejection
      readings: {engine_speed_rpm: {0: 1800, 60: 1930, 65: 1800}}
      alarms: []
  aux_coolant_overheat:
    - about: A failed fan
      readings: {engine_speed_rpm: 1800, aux_coolant_temp_c: 95}
      alarms: [aux_coolant_overheat]
    - about: A hot day
      readings: {engine_speed_rpm: 1800, aux_coolant_temp_c: 74}
      alarms: []
  coolant_pressure_low:
    - about: A burst hose
      readings: {engine_speed_rpm: 1800, coolant_pressure_kpa: {0: 210, 60: 5}}
      alarms: [coolant_pressure_low]
    - about: It bursts at idle
      readings: {engine_speed_rpm: 600, coolant_pressure_kpa: {0: 95, 60: 5}}
      alarms: [coolant_pressure_low]
    - about: A circuit that has no pressure at idle
      readings: {engine_speed_rpm: {0: 1800, 60: 600}, coolant_pressure_kpa: {0: 150, 60: 5}}
      alarms: []
    - about: A cold engine at idle
      readings: {engine_speed_rpm: 600, coolant_pressure_kpa: 15}
      alarms: []
  oil_overheat:
    - about: A fouled oil cooler
      readings: {engine_speed_rpm: 1800, oil_temp_c: 124, coolant_temp_c: 92}
      alarms: [oil_overheat]
    - about: Hot coolant explains it
      readings: {engine_speed_rpm: 1800, oil_temp_c: 124, coolant_temp_c: 110}
      alarms: [coolant_overheat]
  boost_low:
    - about: Half of the boost that this engine gave before
      readings: {engine_speed_rpm: 1800, engine_load_pct: 100, boost_pressure_kpa: {0: 230, 100: 115}}
      alarms: [boost_low]
    - about: An engine that never gave more
      readings: {engine_speed_rpm: 1800, engine_load_pct: 100, boost_pressure_kpa: 115}
      alarms: []
    - about: A burst charge air pipe
      readings: {engine_speed_rpm: 1800, engine_load_pct: 90, boost_pressure_kpa: 40}
      alarms: [boost_low]
    - about: Too little for three quarters of the load
      readings: {engine_speed_rpm: 1800, engine_load_pct: 75, boost_pressure_kpa: 70}
      alarms: [boost_low]
    - about: Turbocharger lag
      readings:
        engine_speed_rpm: 1800
        engine_load_pct: {0: 10, 60: 100}
        boost_pressure_kpa: {0: 10, 75: 220}
      alarms: []
  exhaust_overheat:
    - about: A dribbling injector
      readings: {engine_speed_rpm: 1800, exhaust_temp_c: 760}
      alarms: [exhaust_overheat]
    - about: Hot at idle, where it used to be cool
      readings: {engine_speed_rpm: 600, engine_load_pct: 3, exhaust_temp_c: {0: 170, 900: 450}}
      noise: {exhaust_temp_c: 2}
      seconds: 1200
      evidence: the limit is 400 °C
      alarms: [exhaust_overheat]
    - about: Still cooling after a climb
      readings:
        engine_speed_rpm: 600
        engine_load_pct: {0: 3, 700: 100, 900: 3}
        exhaust_temp_c: {0: 170, 700: 560, 1000: 450, 1300: 250}
      noise: {exhaust_temp_c: 2}
      seconds: 1800
      alarms: []
    - about: An engine that never idled cooler
      readings: {engine_speed_rpm: 600, engine_load_pct: 3, exhaust_temp_c: 450}
      noise: {exhaust_temp_c: 2}
      seconds: 1200
      alarms: []
    - about: Lack of air explains it
      readings:
        engine_speed_rpm: 1800
        exhaust_temp_c: 760
        engine_load_pct: 90
        boost_pressure_kpa: 40
      alarms: [boost_low]

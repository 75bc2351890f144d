tests:
  sensor_implausible:
    - about: Beyond its range, and no overheating
      readings: {engine_speed_rpm: 1800, coolant_temp_c: {0: 90, 60: 215}}
      alarms: [sensor_implausible coolant_temp_c]
    - about: An open sensor on a warm engine
      readings: {engine_speed_rpm: 1800, coolant_temp_c: {0: 90, 60: -40}, oil_temp_c: 92}
      evidence: (-40)
      alarms: [sensor_implausible coolant_temp_c]
    - about: A zero offset at rest
      readings: {engine_speed_rpm: 0, oil_pressure_kpa: -3, speed_kmh: -0.2}
      alarms: []
    - about: A throttle at its end stop
      readings: {throttle_pct: 101.5}
      alarms: []
    - about: No oil pressure, read with an offset
      readings: {engine_speed_rpm: 1800, oil_pressure_kpa: {0: 385, 60: -3}}
      alarms: [oil_pressure_low]
    - about: A winding heats beyond the end of its scale
      readings: {generator_winding_temp_c: {0: 200, 100: 275, 200: 300}}
      alarms: [generator_overheat]
    - about: A winding's reading jumps there
      readings: {generator_winding_temp_c: {0: 120, 200: 300}}
      alarms: [sensor_implausible generator_winding_temp_c]
    - about: A start in hard frost
      readings: {engine_speed_rpm: 600, coolant_temp_c: -30, oil_temp_c: -30}
      alarms: []
    - about: An open sensor without an oil temperature to contradict it
      readings: {engine_speed_rpm: 600, coolant_temp_c: {0: 85, 60: -40}}
      alarms: [sensor_implausible coolant_temp_c]
  sensor_stuck:
    - about: Engine speed loses its noise
      readings: {engine_speed_rpm: 1800, oil_pressure_kpa: 385}
      noise: {engine_speed_rpm: {0: 3, 200: 0}, oil_pressure_kpa: 4}
      alarms: [sensor_stuck engine_speed_rpm]
    - about: Engine speed stays up after a shutdown, which is no loss of oil, coolant or charge
      readings:
        engine_speed_rpm: {0: 1800, 60: 1500}
        oil_pressure_kpa: {0: 385, 60: 350, 300: 0}
        coolant_pressure_kpa: {0: 150, 300: 0}
        battery_voltage_v: {0: 28, 300: 25}
        aux_voltage_v: {0: 400, 300: 0}
      alarms: [sensor_stuck engine_speed_rpm]
    - about: Coolant that used to follow the load ignores the oil's rise and fall
      readings:
        engine_speed_rpm: 1500
        coolant_temp_c: {0: 84, 100: 90, 200: 86}
        oil_temp_c: {0: 86, 600: 92, 1000: 85}
      seconds: 1800
      alarms: [sensor_stuck coolant_temp_c]
    - about: Coolant that a thermostat has always held may ignore them
      readings:
        engine_speed_rpm: 1500
        coolant_temp_c: {0: 85, 100: 86, 200: 85}
        oil_temp_c: {0: 86, 600: 95, 1000: 85}
      seconds: 1800
      alarms: []
    - about: Coolant stays above any thermostat's band while the oil cools at idle
      readings: {engine_speed_rpm: {0: 1800, 300: 600}, coolant_temp_c: 96, oil_temp_c: {0: 92, 900: 80}}
      seconds: 1800
      alarms: [sensor_stuck coolant_temp_c]
    - about: Coolant that always wavered ignores twenty minutes of changing work
      readings: {engine_speed_rpm: {0: 1200, 2500: 1800, 2900: 1200}, coolant_temp_c: {0: 85.05, 2000: 85}}
      noise: {coolant_temp_c: {0: 0.005, 2000: 0}}
      seconds: 3600
      alarms: [sensor_stuck coolant_temp_c]
    - about: A shunter's coolant ignores two hours of small rises and falls in the oil
      readings:
        engine_speed_rpm: 600
        coolant_temp_c: {0: 82, 100: 84, 200: 82}
        oil_temp_c: {0: 78, 3000: 81, 5000: 78}
      seconds: 7800
      every_s: 10
      alarms: [sensor_stuck coolant_temp_c]
    - about: Oil that overheats by itself says nothing of the coolant
      readings:
        engine_speed_rpm: 600
        coolant_temp_c: {0: 82, 100: 86, 200: 83}
        oil_temp_c: {0: 80, 1500: 100, 1700: 120}
      seconds: 2400
      alarms: [oil_overheat]
    - about: The oil's reading stays cold while the coolant warms up
      readings: {engine_speed_rpm: 600, coolant_temp_c: {0: 50, 400: 65, 800: 80}, oil_temp_c: 45}
      seconds: 1500
      alarms: [sensor_stuck oil_temp_c]
    - about: The oil has a thermostat of its own
      readings:
        engine_speed_rpm: 1500
        coolant_temp_c: {0: 84, 600: 92, 1000: 84}
        oil_temp_c: {0: 95, 100: 96, 200: 95}
      seconds: 1800
      alarms: []
    - about: A speed loses its noise at a steady crawl
      readings: {engine_speed_rpm: 1200, speed_kmh: {0: 60, 300: 8}}
      noise: {engine_speed_rpm: 3, speed_kmh: {0: 0.3, 300: 0}}
      seconds: 1200
      alarms: []
    - about: Coolant reads hot before a cold start, and stays so while the oil warms
      readings: {engine_speed_rpm: {0: 0, 60: 600}, coolant_temp_c: 85, oil_temp_c: {0: 5, 400: 40, 900: 80}}
      seconds: 1500
      alarms: [sensor_stuck coolant_temp_c]
    - about: A preheated engine's coolant dips at the start, and is then held
      readings:
        engine_speed_rpm: {0: 0, 60: 600}
        coolant_temp_c: {0: 80, 80: 76, 200: 82}
        oil_temp_c: {0: 5, 400: 40, 900: 80}
      seconds: 2400
      alarms: []
    - about: Coolant stays hot in an engine that has gone cold
      readings:
        engine_speed_rpm: {0: 600, 300: 0}
        coolant_temp_c: {0: 86, 100: 85}
        oil_temp_c: {0: 86, 1000: 70, 2000: 50}
      seconds: 2400
      alarms: [sensor_stuck coolant_temp_c]
    - about: Oil pressure does not come back to what it was at this speed
      readings: {engine_speed_rpm: {0: 1800, 100: 1150, 300: 1800}, oil_pressure_kpa: {0: 452, 50: 450, 100: 340}}
      alarms: [sensor_stuck oil_pressure_kpa]
    - about: An overspeed that the oil pressure does not show is one fault
      readings: {engine_speed_rpm: {0: 1800, 100: 900, 300: 2150}, oil_pressure_kpa: {0: 452, 50: 450, 100: 340}}
      alarms: [engine_overspeed]
    - about: The relief valve holds the oil pressure over the upper speeds
      readings: {engine_speed_rpm: {0: 1800, 100: 1150, 300: 1800}, oil_pressure_kpa: {0: 452, 50: 450}}
      alarms: []
    - about: Its noise stops under load
      readings: {engine_speed_rpm: 1800, coolant_temp_c: 88}
      seconds: 900
      noise: {engine_speed_rpm: 3, coolant_temp_c: {0: 0.3, 200: 0}}
      alarms: [sensor_stuck coolant_temp_c]
    - about: Oil pressure ignores the engine's speed, and is not called low
      readings: {engine_speed_rpm: {0: 600, 200: 1800}, oil_pressure_kpa: 170}
      noise: {engine_speed_rpm: 3}
      alarms: [sensor_stuck oil_pressure_kpa]
    - about: One current ignores the others, and is no imbalance
      readings:
        motor1_current_a: 600
        motor2_current_a: {0: 600, 60: 900}
        motor3_current_a: {0: 600, 60: 900}
        motor4_current_a: {0: 600, 60: 900}
        motor5_current_a: {0: 600, 60: 900}
        motor6_current_a: {0: 600, 60: 900}
      alarms: [sensor_stuck motor1_current_a]
    - about: A thermostat holds a coarse reading for an hour
      readings: {engine_speed_rpm: 1800, coolant_temp_c: 85}
      seconds: 3600
      noise: {engine_speed_rpm: 3}
      alarms: []
    - about: A reading that goes to a bad value and stays is believed
      readings: {engine_speed_rpm: 1800, coolant_temp_c: {0: 88, 100: 112}}
      seconds: 3600
      noise: {engine_speed_rpm: 3, coolant_temp_c: {0: 0.3, 100: 0}}
      alarms: [coolant_overheat]
    - about: Parked
      readings: {engine_speed_rpm: 0, oil_pressure_kpa: 0, coolant_temp_c: 12, motor_current_a: 0}
      seconds: 36000
      every_s: 10
      alarms: []
  sensor_missing:
    - about: Unplugged
      readings: {engine_speed_rpm: 1800, coolant_temp_c: 88, oil_temp_c: {0: 90, 60: null}}
      seconds: 900
      alarms: [sensor_missing oil_temp_c]
    - about: An axle at rest reads just below zero
      readings: {engine_speed_rpm: 600, axle1_speed_kmh: {0: 0, 60: -0.2}}
      seconds: 900
      alarms: []
    - about: Silent with the engine off
      readings: {engine_speed_rpm: {0: 600, 60: 0}, oil_temp_c: {0: 90, 60: null}}
      seconds: 900
      alarms: []
  controller_silent:
    - about: The engine's bus is unplugged
      readings:
        generator_power_kw: 900
        engine_speed_rpm: {0: 1500, 60: null}
        oil_pressure_kpa: {0: 350, 60: null}
        coolant_temp_c: {0: 88, 60: null}
      seconds: 900
      alarms: [controller_silent]
    - about: The engine controller sleeps after a stop
      readings: {generator_power_kw: 0, engine_speed_rpm: {0: 600, 60: null}}
      alarms: []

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
    - about: A start in hard frost
      readings: {engine_speed_rpm: 600, coolant_temp_c: -30, oil_temp_c: -30}
      alarms: []
  sensor_stuck:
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

tests:
  motor_open_circuit:
    - about: Cut out, in dynamic braking
      readings: {speed_kmh: 61, motor_current_a: [770, 813, 790, 0, 810, 782]}
      evidence: Motor 4 carries 0 A while the other five average 793 A
      alarms: [motor_open_circuit motor4]
    - about: Braking current counted as negative
      readings: {generator_current_a: -3955, motor_current_a: [-770, -813, -790, 0, -810, -782]}
      alarms: [motor_open_circuit motor4]
    - about: Under light load
      readings: {motor_current_a: [120, 125, 0, 118, 122, 121]}
      alarms: [motor_open_circuit motor3]
    - about: Sensor offsets while coasting
      readings: {motor_current_a: [3, 0, 40, 12, 0, 5]}
      alarms: []
  motor_current_imbalance:
    - about: One motor takes too little
      readings: {generator_current_a: 3624, motor_current_a: [595, 614, 350, 627, 615, 586]}
      alarms: [motor_current_imbalance motor3]
    - about: A healthy cab reading
      readings: {motor_current_a: [595, 614, 587, 627, 615, 565]}
      alarms: []
  wheel_slip:
    - about: One axle spins, and its motor unloads
      readings:
        axle_speed_kmh: [20, 31, 20, 20, 20, 20]
        motor_current_a: [800, 500, 800, 800, 800, 800]
      alarms: [wheel_slip axle2]
    - about: A whole bogie spins
      readings: {axle_speed_kmh: [31, 31, 31, 20, 20, 20], throttle_pct: 90}
      alarms: [wheel_slip axle1, wheel_slip axle2, wheel_slip axle3]
    - about: Unequal wheels
      readings: {axle_speed_kmh: [140, 144, 139, 141, 140, 138], throttle_pct: 80}
      alarms: []
  wheel_slide:
    - about: A bogie slides
      readings: {axle_speed_kmh: [30, 30, 30, 60, 60, 60], dynamic_brake_pct: 80}
      alarms: [wheel_slide axle1, wheel_slide axle2, wheel_slide axle3]
    - about: A slide that the protection catches
      readings: {axle_speed_kmh: [{0: 60, 30: 40, 32: 60}, 60, 60, 60, 60, 60]}
      alarms: []
  current_mismatch:
    - about: A fifth of the current goes astray
      readings: {motor_current_a: 600, generator_current_a: 4500}
      alarms: [current_mismatch traction]
    - about: Motors in series pairs
      readings: {motor_current_a: 600, generator_current_a: 1800}
      alarms: []
    - about: Dynamic braking
      readings: {motor_current_a: 600, generator_current_a: 0}
      alarms: []
    - about: Inverters feed the motors
      readings: {motor_current_a: 600, generator_current_a: 3200}
      class: tem-lth
      alarms: []
  power_low:
    - about: Clogged fuel filters
      readings: {engine_speed_rpm: 1800, throttle_pct: 100, speed_kmh: 80, generator_power_kw: 1600}
      alarms: [power_low generator]
    - about: Half a minute at full throttle is enough
      readings: {throttle_pct: {0: 0, 100: 100, 140: 0}, speed_kmh: 80, generator_power_kw: {0: 0, 100: 1600, 140: 0}}
      alarms: [power_low]
    - about: The excitation takes a minute to come up
      readings:
        throttle_pct: 100
        speed_kmh: 80
        generator_power_kw: {0: 0, 10: 400, 20: 800, 30: 1200, 40: 1600, 50: 2000, 60: 2400}
      every_s: 10
      alarms: []
    - about: The class's figure may be too high
      readings: {throttle_pct: 100, speed_kmh: 80, generator_power_kw: 1880}
      alarms: []
    - about: The same power in a unit that has given all of it
      readings: {throttle_pct: 100, speed_kmh: 80, generator_power_kw: {0: 2400, 100: 1880}}
      alarms: [power_low]
    - about: Train heating takes its share
      readings:
        engine_speed_rpm: 1800
        throttle_pct: 100
        speed_kmh: 80
        generator_power_kw: 1800
        heating_voltage_v: 3000
        heating_current_a: 130
      alarms: []
    - about: Starting a train
      readings: {engine_speed_rpm: 1800, throttle_pct: 100, speed_kmh: 10, generator_power_kw: 900}
      alarms: []
  generator_overcurrent:
    - about: The current limit fails
      readings: {generator_current_a: 8600}
      alarms: [generator_overcurrent]
    - about: Starting current
      readings: {generator_current_a: 6700}
      alarms: []
  generator_overvoltage:
    - about: The voltage limit fails
      readings: {generator_voltage_v: 1100}
      alarms: [generator_overvoltage]
    - about: Top speed
      readings: {generator_voltage_v: 810}
      alarms: []
  insulation_low:
    - about: A wet motor
      readings: {insulation_kohm: 150}
      alarms: [insulation_low]
    - about: The control computer has said so
      readings: {insulation_kohm: 150}
      codes: ["227"]
      alarms: []
  motor_overheat:
    - about: A blocked duct
      readings: {motor_temp_c: [120, 195, 118, 122, 121, 119]}
      alarms: [motor_overheat motor2]
    - about: Far hotter than the others, in frost
      readings: {motor_temp_c: [20, 150, 18, 22, 21, 19]}
      alarms: [motor_overheat motor2]
    - about: Three motors work while three are cut out
      readings: {motor_temp_c: [150, 152, 148, 22, 21, 19]}
      alarms: []
    - about: The fan's converter explains it
      readings: {motor_temp_c: [190, 195, 188, 122, 121, 119]}
      codes: ["846"]
      alarms: []
  generator_overheat:
    - about: Clogged filters
      readings: {generator_winding_temp_c: 190}
      alarms: [generator_overheat]
    - about: A long climb
      readings: {generator_winding_temp_c: 150}
      alarms: []
  rectifier_overheat:
    - about: A failed fan
      readings: {rectifier_temp_c: 130}
      alarms: [rectifier_overheat]
    - about: A long climb
      readings: {rectifier_temp_c: 95}
      alarms: []
  bearing_overheat:
    - about: Far hotter than the others, in frost
      readings: {motor_bearing_temp_c: [20, 22, 85, 19, 21, 20]}
      alarms: [bearing_overheat motor3]
    - about: Only warm, but the others are frozen
      readings: {motor_bearing_temp_c: [-25, -24, 25, -26, -25, -24], speed_kmh: 15}
      alarms: [bearing_overheat motor3]
    - about: One of two sensors has failed low
      readings: {motor1_bearing_temp_c: 35, motor2_bearing_temp_c: -40, speed_kmh: 15}
      alarms: []
    - about: All warm after a fast run
      readings: {motor_bearing_temp_c: 85}
      alarms: []
  brake_resistor_overheat:
    - about: Closed shutters
      readings: {brake_resistor_temp_c: [450, 720, 450, 450, 450, 450]}
      alarms: [brake_resistor_overheat brake_resistor2]
    - about: Brief braking heats one far more than the others
      readings: {brake_resistor_temp_c: [40, 160, 42, 38, 41, 40]}
      alarms: [brake_resistor_overheat brake_resistor2]
    - about: The last in the air stream runs hotter
      readings: {brake_resistor_temp_c: [400, 420, 440, 460, 480, 560]}
      alarms: []
    - about: Half of the grids are switched out
      readings: {brake_resistor_temp_c: [300, 300, 300, 30, 30, 30]}
      alarms: []
    - about: Full braking
      readings: {brake_resistor_temp_c: 560}
      alarms: []
  motor_fan_stopped:
    - about: One fan stands
      readings: {engine_speed_rpm: 1800, throttle_pct: 60, motor_fan_speed_rpm: [2400, 0]}
      alarms: [motor_fan_stopped motor_fan2]
    - about: Both are off while the motors are cool
      readings: {engine_speed_rpm: 1800, throttle_pct: 20, motor_fan_speed_rpm: 0, motor_temp_c: 40}
      alarms: []

# Operating states, for use in any rule. Every limit is an engineering default, not a maker's figure.
limits:
  running_min_rpm:
    default: first(0.75 * idle_speed_rpm, 400)
    about: Above any cranking speed and below idle.
  start_settle_s:
    default: 10
    about: The time that oil pressure and the governor get after a start.
  motor_loaded_a:
    default: 150
    about: Below this, sensor offsets outweigh the differences between motors.

terms:
  locomotive: motors > 0
  "off": engine_speed_rpm < 30
  running: lasted(engine_speed_rpm >= running_min_rpm, start_settle_s)
  starting: not off and not running
  braking: first(dynamic_brake_pct > 0, false)
  traction: >-
    not braking and first(throttle_pct > 0, highest(abs(motor_current_a)) > motor_loaded_a,
    generator_current_a > motor_loaded_a)
  idle: running and not braking and not first(traction, engine_load_pct > 30, false)

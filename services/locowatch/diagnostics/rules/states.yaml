# Operating states, for use in any rule. Every limit is an engineering default, not a maker's figure.
limits:
  running_min_rpm:
    default: first(0.75 * idle_speed_rpm, 400)
    about: Above any cranking speed and below idle.
  start_settle_s:
    default: 10
    about: The time that oil pressure and the governor get after a start.
  motor_loaded_a:
    default: min(150, first(generator_max_current_a / motors / 6, 150))
    about: Below this, sensor offsets outweigh the differences between motors. At most a sixth of a motor's full current.

terms:
  locomotive: motors > 0
  "off": engine_speed_rpm < 30
  generating: generator_power_kw > 100
  running: lasted(first(engine_speed_rpm >= running_min_rpm, generating), start_settle_s)
  # Without oil pressure the engine has stopped, whatever its speed reads, or has a graver alarm than any other.
  oil_pumped: first(oil_pressure_kpa > 20, true)
  engine_working: engine_speed_rpm > 1.5 * running_min_rpm + 100
  starting: not off and not running
  # Without the brake's own signal: the motors carry current that the generator does not give them.
  braking: >-
    first(dynamic_brake_pct > 0,
    highest(motor_load_a) > motor_loaded_a and first(throttle_pct <= 0,
    generator_current_a < highest(motor_load_a), lowest(motor_current_a) < -motor_loaded_a), false)
  traction: >-
    not braking and first(throttle_pct > 0, highest(motor_load_a) > motor_loaded_a,
    generator_current_a > motor_loaded_a)
  idle: running and not braking and not first(traction, engine_load_pct > 30, false)

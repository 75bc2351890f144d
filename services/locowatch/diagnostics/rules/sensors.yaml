# While a sensor's alarm stands, the rules that name its signal are not raised.
terms:
  # A speed beyond the limit has its own alarm, and is no measure for other sensors.
  engine_governed: engine_speed_rpm < first(engine_max_rpm, 3000)
  engine_racing: engine_speed_rpm > 1500 and engine_governed
  # A winding that has been heated off its scale has its own alarm, and a sound sensor.
  off_scale: within(highest(motor_temp_c) > 270 or generator_winding_temp_c > 270 or rectifier_temp_c > 210, 21600)

  # A thermostat may rightly hold the coolant for hours, so these tell when it cannot be doing so.
  coolant_coarse: 2 * coolant_temp_c == round(2 * coolant_temp_c)
  coolant_still_s: ago(first(step(coolant_temp_c) != 0, true), 21600)
  coolant_swing_k: swing(coolant_temp_c, running and 70 < coolant_temp_c < coolant_max_c)
  sound_oil_c: oil_temp_c if oil_temp_c < oil_max_c else unknown
  # Outside any thermostat's band, and far from the oil that it cools.
  coolant_apart: >-
    coolant_temp_c < min(75, oil_temp_c - 5)
    or running and (coolant_temp_c > max(92, oil_temp_c + 12) or coolant_ignored_start)
  # A preheater may have it hot beside cold oil, but the start would then stir it.
  coolant_ignored_start: >-
    ago(not running and coolant_still_s < 60 and coolant_temp_c > max(75, oil_temp_c + 50), 21600) < coolant_still_s
  # It has been seen to follow the load, and there is load to follow.
  coolant_driven: engine_working and within(coolant_swing_k >= (3 if coolant_coarse else 1), 86400)
  # It never rested in half an hour, and now ignores twenty minutes of changing work.
  coolant_calmed: >-
    coolant_still_s > 1200 and within(lasted(coolant_still_s < 150 and coolant_temp_c > 75 and running, 1800), 1800)
    and lasted(engine_working, 600) and swing(engine_speed_rpm, coolant_still_s > 300) > 300
  # A shunter stirs it little, but within two hours it does.
  coolant_dormant: >-
    coolant_still_s > 7200 and within(coolant_swing_k >= 2, 86400)
    and swing(sound_oil_c, coolant_still_s > 300 and running) >= 2

rules:
  sensor_implausible:
    code: LW-401
    title: Sensor gives impossible readings
    each: sensor
    severity: warning
    verdict: run
    per_signal:
      # An open temperature sensor reads the bottom of its scale, which may lie within the signal's range.
      coolant_temp_c:
        absurd: >-
          coolant_temp_c < 5 and (coolant_temp_c < -39 and engine_working
          or within(coolant_temp_c > 60, 21600) and (coolant_temp_c < -39 or oil_temp_c > 70 and not first(off, false)))
        bottomed: coolant_temp_c < -39
      aux_coolant_temp_c: {absurd: aux_coolant_temp_c < -39 and coolant_temp_c > 60}
      oil_temp_c: {absurd: oil_temp_c < -39 and coolant_temp_c > 60}
      motor_temp_c: {absurd: motor_temp_c < -39 and highest(motor_temp_c) > 30, excused: off_scale}
      generator_winding_temp_c: {excused: off_scale}
      rectifier_temp_c: {excused: off_scale}
      engine_speed_rpm: {absurd: off and generating and oil_pressure_kpa > 200}
      # Some makers report the braking current and power here, with a minus sign.
      generator_current_a: {excused: braking}
      generator_power_kw: {excused: braking}
    when: (refused(reading) and not first(excused, false)) or absurd
    for_s: 5
    clear: known(reading) and not first(absurd, false) and not first(bottomed, false)
    clear_for_s: 30
    evidence: "{label} gives no possible reading ({note})"
    meaning: The reading lies outside what the sensor can measure, contradicts the others, or is reported as failed. Rules that need it are blind meanwhile.
    causes:
      - A broken or shorted wire, or a wet connector
      - A failed sensor, or one without supply
      - A wrong scale or unit in the signal's mapping
    checks:
      - Inspect the sensor's connector and wiring
      - Compare with a gauge, and watch that gauge until the sensor is repaired
      - On a new installation, check the signal's scale and unit

  sensor_stuck:
    code: LW-402
    title: Sensor is stuck
    each: sensor
    signals:
      - engine_speed_rpm
      - oil_pressure_kpa
      - boost_pressure_kpa
      - coolant_temp_c
      - aux_coolant_temp_c
      - oil_temp_c
      - exhaust_temp_c
      - generator_current_a
      - generator_voltage_v
      - motor_current_a
      - motor_temp_c
      - axle_speed_kmh
      - speed_kmh
      - battery_voltage_v
      - main_reservoir_kpa
    # sound:   the reading was neither at rest nor faulty when it froze. One that goes to a bad value and stays
    #          there is believed, and raises its process alarm.
    # witness: what it must follow, once that has moved by `moves` and `lag_s` have passed.
    # bound:   it must follow even if it has never been seen to change; `bound_if_live`, only beside noisy readings.
    # pinned:  something may rightly be holding it now.
    # partner: what it goes up and down with, and by how much that `swings`. A drift one way proves
    #          less, as the slower of the two may still be settling.
    # hushed:  its noise may rightly have gone.
    # belied:  the other readings show that it cannot be right.
    per_signal:
      engine_speed_rpm:
        sound: engine_speed_rpm > running_min_rpm and engine_governed
        witness: unknown if braking else throttle_pct
        moves: 70
        belied: running and not oil_pumped and battery_voltage_v < charging_floor_v and not first(generating, false)
      oil_pressure_kpa:
        # With cold oil or at high speed, the relief valve holds the pressure.
        sound: oil_pressure_kpa > 1.4 * oil_floor_kpa
        witness: >-
          unknown if not engine_governed
          else 1300 if first(oil_pressure_kpa > 400 and oil_temp_c < 60, false) else min(engine_speed_rpm, 1300)
        moves: 300
        # The valve is not holding a pressure that was higher when last it moved at such a speed.
        belied: >-
          engine_racing
          and oil_pressure_kpa < 0.9 * last(oil_pressure_kpa, engine_racing and step(oil_pressure_kpa) != 0, 3600)
        bound_if_live: true
      boost_pressure_kpa:
        sound: boost_pressure_kpa > 1.2 * boost_floor_kpa
        witness: engine_effort_pct
        moves: 50
        lag_s: 60
      coolant_temp_c:
        sound: coolant_temp_c < coolant_max_c
        witness: first(sound_oil_c, 90 + engine_effort_pct / 10 if coolant_temp_c < 75 else unknown)
        moves: 6
        lag_s: 1200
        # A preheater may hold a stopped engine warm, but not as hot as a running one while its oil cools.
        pinned: >-
          not (running and (coolant_driven or coolant_temp_c < 75 or coolant_apart)
          or off and coolant_temp_c > max(75, oil_temp_c + 25))
        bound: coolant_apart
        # In tenths of a degree it shows every change of load; in whole degrees, only those that the oil shows too.
        partner: (sound_oil_c if coolant_coarse else first(engine_effort_pct, engine_speed_rpm / 12)) if running else unknown
        swings: 5 if coolant_coarse else 35
        belied: coolant_calmed or coolant_dormant
      aux_coolant_temp_c: {sound: aux_coolant_temp_c < aux_coolant_max_c}
      oil_temp_c:
        sound: oil_temp_c < oil_max_c
        # Only warming up and cooling down count, as overheating coolant need not take the oil along.
        witness: min(coolant_temp_c, 90)
        moves: 10
        bound: oil_temp_c < min(60, coolant_temp_c - 20)
        # The oil may have a thermostat of its own.
        partner: >-
          coolant_temp_c if coolant_temp_c < coolant_max_c and running and within(swing(sound_oil_c, running) >= 3, 86400)
          else unknown
        swings: 6
        lag_s: 1200
      exhaust_temp_c:
        sound: exhaust_temp_c < exhaust_max_c
        witness: engine_effort_pct
        moves: 50
        lag_s: 300
      generator_current_a:
        sound: generator_current_a > motor_loaded_a and current_gap_a < current_gap_allowed_a
        witness: motor_sum_a if lowest(motor_load_a) >= 0.8 * highest(motor_load_a) - motor_open_a else unknown
        moves: 2 * motor_loaded_a
      generator_voltage_v: {sound: 100 < generator_voltage_v < 0.95 * generator_max_voltage_v}
      motor_current_a:
        sound: motor_load_a > 2 * motor_open_a and motor_deviation_pct < motor_imbalance_pct
        witness: first(peer_current_a, lowest(motor_load_a))
        moves: max(motor_open_a, motor_load_a * motor_imbalance_pct / 200)
        bound: true
      motor_temp_c:
        sound: motor_temp_c < motor_max_c
        witness: mean(motor_temp_c)
        moves: 15
        lag_s: 600
      axle_speed_kmh:
        sound: axle_speed_kmh > slip_min_kmh and abs(slip_kmh) < slip_allowed_kmh
        witness: first(speed_kmh, peer_speed_kmh)
        moves: slip_min_kmh
        hushed: axle_speed_kmh < 20
      speed_kmh:
        sound: speed_kmh > slip_min_kmh
        witness: lowest(axle_speed_kmh) if highest(axle_speed_kmh) - lowest(axle_speed_kmh) < 5 else unknown
        moves: 15
        hushed: speed_kmh < 20
      battery_voltage_v: {sound: charging_floor_v < battery_voltage_v < charging_ceiling_v}
      main_reservoir_kpa: {sound: main_reservoir_kpa > compressor_cut_in_kpa - 50}
    terms:
      change: step(reading)
      fresh: not first(change == 0, false)
      still_s: ago(fresh, 21600)
      # 1e9 stands for a sound reading that has no witness.
      witness_then: last(first(witness, 1e9) if sound else unknown, fresh, 21600)
      noise_age_s: ago(zigzag(reading), 21600)
      # A coarse reading may waver both ways by chance, but it does not keep on changing as well.
      quiet_s: ago(lasted(noise_age_s < 90 and still_s < 45, 150), 21600)
      # Tells a reading that has frozen from a whole recording that is held constant.
      live: lowest(quiet_s) < 120
      has_moved: within(change < 0 and running and sound, 21600)
      left_behind: >-
        (abs(witness - witness_then) > moves and witness_then < 1e9 or swing(partner, still_s > 300) > swings)
        and still_s > first(lag_s, 0) and not first(pinned, false) and (has_moved or bound or bound_if_live and live)
      # Noise that stops dead is sooner believed than noise that faded.
      noise_gone: >-
        known(witness_then) and still_s >= 240 and quiet_s < still_s + (min(1.2 * still_s, 1800) if still_s >= 510 else -15)
        and lasted(live, 240) and (engine_working or generating) and not first(hushed, false)
    # Where many lose their noise at once, it is the recording that has changed.
    when: >-
      known(witness_then)
      and (left_behind or still_s > 60 and (belied and has_moved or noise_gone and count(noise_gone) <= 2))
    for_s: 30
    clear: change != 0
    suppressed_by: [sensor_implausible]
    evidence: "{label} has stayed at exactly {reading} {unit} for {still_s / 60:.1f} min, while the readings around it moved"
    meaning: The reading no longer follows the machine. It looks normal, but a real fault behind it would go unseen.
    causes:
      - An input module or gateway that has hung and repeats its last value
      - A blocked or frozen pressure line
      - A failed sensor, for which the controller substitutes a fixed value
    checks:
      - Watch the cab's own gauge until the repair, as the alarms that need this reading are silenced
      - Change the load, and compare the reading with that gauge
      - Restart the input module, and read its codes
      - Exchange the sensor. For a pressure, first vent its line and see that it is clear

  sensor_missing:
    code: LW-403
    title: Sensor has fallen silent
    each: sensor
    signals:
      - engine_speed_rpm
      - coolant_temp_c
      - aux_coolant_temp_c
      - coolant_pressure_kpa
      - oil_temp_c
      - oil_pressure_kpa
      - boost_pressure_kpa
      - exhaust_temp_c
      - fuel_level_l
      - generator_current_a
      - generator_voltage_v
      - generator_winding_temp_c
      - rectifier_temp_c
      - motor_current_a
      - motor_temp_c
      - motor_bearing_temp_c
      - axle_speed_kmh
      - battery_voltage_v
      - aux_voltage_v
      - main_reservoir_kpa
    terms:
      lost: not known(reading) and within(known(reading), 86400)
    # More than two at once is one device, and not so many sensors.
    when: lost and running and count(lost) <= 2 and not first(refused(reading), false)
    for_s: 600
    clear: known(reading)
    clear_for_s: 30
    suppressed_by: [sensor_implausible]
    evidence: "{label} has not been read for over ten minutes, while the engine runs and other readings arrive"
    meaning: A signal that this unit used to send has stopped. Rules that need it are blind meanwhile.
    causes:
      - An unplugged sensor or a broken wire
      - Its controller reports it as not available
      - A changed signal mapping
    checks:
      - Watch the cab's own gauge meanwhile
      - Inspect the sensor's connector, above all after recent work near it
      - See on the cab display whether the controller still has the reading

  controller_silent:
    code: LW-404
    title: A controller has fallen silent
    component: data_bus
    terms:
      engine_heard: known(first(engine_speed_rpm, oil_pressure_kpa, coolant_temp_c))
      traction_heard: known(first(generator_current_a, highest(motor_load_a)))
      engine_lost: not engine_heard and within(engine_heard, 86400)
      traction_lost: not traction_heard and within(traction_heard, 86400)
    when: (engine_lost and generating) or (traction_lost and engine_working and speed_kmh > 5)
    for_s: 60
    clear: not engine_lost and not traction_lost and running
    clear_for_s: 30
    evidence: All readings of the engine or of the traction equipment have stopped while the locomotive works
    meaning: The recorder no longer hears the engine controller or the control computer, so their faults go unseen.
    causes:
      - A loose bus connector or a broken cable
      - A gateway without supply
    checks:
      - See on the locomotive's page which readings have stopped
      - Check that bus's connector at the recorder, and the gateway's fuse
      - With the power off, a CAN bus should measure about 60 Ω

tests:
  battery_not_charging:
    - about: A tripped charger
      readings: {engine_speed_rpm: 600, battery_voltage_v: 24.2}
      alarms: [battery_not_charging battery]
    - about: Parked
      readings: {engine_speed_rpm: 0, battery_voltage_v: 24.2}
      alarms: []
  battery_flat:
    - about: Lights left on
      readings: {engine_speed_rpm: 0, battery_voltage_v: 21.5}
      alarms: [battery_flat]
    - about: The dip of cranking
      readings: {engine_speed_rpm: 0, battery_voltage_v: {0: 24.8, 60: 18, 70: 24.5}}
      alarms: []
  battery_overcharging:
    - about: A failed regulator
      readings: {engine_speed_rpm: 600, battery_voltage_v: 32.5}
      alarms: [battery_overcharging]
    - about: Charging in frost
      readings: {engine_speed_rpm: 600, battery_voltage_v: 29.8}
      alarms: []
  aux_voltage_abnormal:
    - about: A lost phase
      readings: {engine_speed_rpm: 1800, aux_voltage_v: 300}
      alarms: [aux_voltage_abnormal]
    - about: Parked
      readings: {engine_speed_rpm: 0, aux_voltage_v: 0}
      alarms: []
  heating_voltage_abnormal:
    - about: Between the two modes
      readings: {heating_voltage_v: 1950}
      alarms: [heating_voltage_abnormal]
    - about: Full mode, half mode and off
      readings: {heating_voltage_v: {0: 3000, 200: 1500, 400: 0}}
      alarms: []
  heating_overload:
    - about: Too many cold coaches
      readings: {heating_voltage_v: 3000, heating_current_a: 170}
      alarms: [heating_overload]
    - about: Rated load
      readings: {heating_voltage_v: 3000, heating_current_a: 133}
      alarms: []
  main_reservoir_low:
    - about: The compressor has stopped
      readings: {engine_speed_rpm: 600, main_reservoir_kpa: {0: 800, 60: 520}}
      alarms: [main_reservoir_low air]
    - about: Filling after a start
      readings:
        engine_speed_rpm: 600
        main_reservoir_kpa: {0: 0, 60: 150, 120: 300, 180: 450, 240: 600, 300: 800}
      alarms: []
    - about: Empty while parked
      readings: {engine_speed_rpm: 0, main_reservoir_kpa: 0}
      alarms: []
  air_leak:
    - about: The compressor only just holds it
      readings: {engine_speed_rpm: 600, main_reservoir_kpa: 640}
      seconds: 1800
      alarms: [air_leak]
    - about: A pressure that goes on sinking is one fault
      readings: {engine_speed_rpm: 600, main_reservoir_kpa: {0: 720, 100: 680, 500: 640, 900: 590}}
      seconds: 3600
      alarms: [main_reservoir_low]
    - about: It empties in minutes
      readings:
        engine_speed_rpm: 0
        main_reservoir_kpa: {0: 900, 50: 800, 100: 700, 150: 600, 200: 500, 250: 400, 300: 300, 350: 200}
      alarms: [air_leak]
    - about: Ordinary leakage
      readings: {engine_speed_rpm: 0, main_reservoir_kpa: {0: 900, 200: 860, 400: 820}}
      alarms: []

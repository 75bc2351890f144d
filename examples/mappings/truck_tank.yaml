# A truck's recording from Eclipse SDV fleet-management. It shows a long-form table, with one
# reading a row, whose time is the delay since the row before.
version: 1
# The file has no date, so this start is made up. --start moves it.
time: {column: delay, unit: s, summed: true, start: 2026-01-01T08:00:00Z}
long_form: {name_column: signal, value_column: value}

columns:
  Vehicle.Powertrain.FuelSystem.Tank.First.RelativeLevel: fuel_level_pct
  Vehicle.Powertrain.CombustionEngine.Speed: engine_speed_rpm
  Vehicle.Powertrain.CombustionEngine.EngineHours: engine_hours_h
  Vehicle.Speed: speed_kmh
  Vehicle.Exterior.AirTemperature: ambient_temp_c
  Vehicle.CurrentOverallWeight: {signal: train_mass_t, unit: kg}

# The air compressor of a metro train, from the MetroPT data set (Metro do Porto and INESC TEC).
# It shows foreign headings, bar converted to kPa, and signals that the catalogue lacks.
version: 1
time: timestamp
timezone: Europe/Lisbon

columns:
  TP2: {signal: compressor_outlet_kpa, unit: bar}
  TP3: {signal: pneumatic_panel_kpa, unit: bar}
  H1: {signal: separator_pressure_kpa, unit: bar}
  DV_pressure: {signal: dryer_discharge_kpa, unit: bar}
  Reservoirs: {signal: main_reservoir_kpa, unit: bar}
  # Not oil_temp_c, which the rules would judge as the engine's.
  Oil_temperature: compressor_oil_temp_c
  Flowmeter: compressor_flow_m3h
  Motor_current: compressor_current_a
  COMP: compressor_unloaded
  LPS: compressor_low_pressure
  gpsLat: {signal: latitude_deg, no_value: 0}
  gpsLong: {signal: longitude_deg, no_value: 0}
  gpsSpeed: speed_kmh

# Copy this section into the fleet config too, so that the console shows these labels and units.
signals:
  compressor_outlet_kpa: {label: Compressor outlet pressure, unit: kPa, group: auxiliary, min: -100, max: 1600, resolution: 0.1}
  pneumatic_panel_kpa: {label: Pneumatic panel pressure, unit: kPa, group: auxiliary, min: -100, max: 1600, resolution: 0.1}
  separator_pressure_kpa: {label: Separator pressure, unit: kPa, group: auxiliary, min: -100, max: 1600, resolution: 0.1}
  dryer_discharge_kpa: {label: Dryer discharge pressure, unit: kPa, group: auxiliary, min: -100, max: 1600, resolution: 0.1}
  compressor_oil_temp_c: {label: Compressor oil temperature, unit: °C, group: auxiliary, min: -60, max: 200}
  compressor_flow_m3h: {label: Compressor air flow, unit: m³/h, group: auxiliary, min: 0, max: 200}
  compressor_current_a: {label: Compressor motor current, unit: A, group: auxiliary, min: -1, max: 100}
  compressor_unloaded: {label: Compressor off or unloaded, group: auxiliary, min: 0, max: 1, resolution: 1}
  compressor_low_pressure: {label: Low pressure switch, group: auxiliary, min: 0, max: 1, resolution: 1}

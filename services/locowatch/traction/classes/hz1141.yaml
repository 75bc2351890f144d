# An electric locomotive of Croatian Railways. It can be rated, but no unit can be registered under it.
id: hz1141
name: HŽ 1141 (120 km/h)
max_speed_kmh: 120
max_train_mass_t: 3000
mass_t: 82
assumed: [mass_t]

# At 82 t this is the published 1.64 + 0.0328·(V/10)² kN.
resistance: {a: 2, c: 0.04}

effort_curves:
  continuous:
    source: Nikšić et al., 2001, Table 1
    pieces:
      - {to_kmh: 37, numerator: [176]}
      - {to_kmh: 82, numerator: [1768, 22.1], denominator: [8, 0.18]}
      - {to_kmh: 94, numerator: [294.65, -1.675]}
      - {to_kmh: 120, numerator: [481105], denominator: [2597, -84.4, 1]}
  one-hour:
    source: Nikšić et al., 2001, Table 1
    pieces:
      - {to_kmh: 21, numerator: [189]}
      - {to_kmh: 86, numerator: [1768, 22.1], denominator: [8, 0.18]}
      - {to_kmh: 91, numerator: [280.86, -1.46]}
      - {to_kmh: 120, numerator: [481105], denominator: [2597, -84.4, 1]}

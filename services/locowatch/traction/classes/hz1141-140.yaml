# The 1141 in its faster gearing.
id: hz1141-140
name: HŽ 1141 (140 km/h)
max_speed_kmh: 140
max_train_mass_t: 3000
mass_t: 82
assumed: [mass_t]
resistance: {a: 2, c: 0.04}

effort_curves:
  continuous:
    source: Nikšić et al., 2001, Table 1
    pieces:
      - {to_kmh: 94, numerator: [148]}
      - {to_kmh: 121, numerator: [259.4, -1.18]}
      - {to_kmh: 140, numerator: [931826], denominator: [-2408.7, -35.22, 1]}
  one-hour:
    source: Nikšić et al., 2001, Table 1
    pieces:
      - {to_kmh: 76, numerator: [159]}
      - {to_kmh: 96, numerator: [1768, 22.1], denominator: [8, 0.18]}
      - {to_kmh: 119, numerator: [283.5, -1.35]}
      - {to_kmh: 140, numerator: [931826], denominator: [-2408.7, -35.22, 1]}

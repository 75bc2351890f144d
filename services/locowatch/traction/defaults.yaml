# In the form of the fleet config's `traction` section, which adds to these or replaces them by name.
trains:
  heavy-freight:
    name: Heavy freight
    resistance: {a: 1.5, c: 0.0238}
    source: Nikšić et al., 2001
  two-axle-coaches:
    name: Two-axle coaches
    resistance: {a: 1.5, c: 0.040}
    source: Nikšić et al., 2001
  four-axle-coaches:
    name: Four-axle coaches
    resistance: {a: 1.5, c: 0.0222}
    source: Nikšić et al., 2001
  high-comfort-coaches:
    name: High-comfort coaches
    resistance: {a: 1.5, c: 0.0159}
    source: Nikšić et al., 2001

adhesion:
  dry: {a: 0.161, b: 7.5, c: 44, source: Curtius and Kniffler}
  wet: {a: 0.1127, b: 5.25, c: 44, source: assumed as 70 % of Curtius and Kniffler}
  poor: {a: 0.0805, b: 3.75, c: 44, source: assumed as 50 % of Curtius and Kniffler}

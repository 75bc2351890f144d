# Early warnings. What raises them is in ../trends/indicators.yaml. Causes and checks are engineering judgement.
limits:
  radiator_fan_max_pct:
    default: 95
    about: Early warning counts the days to this share of full speed, beyond which the fan cannot hold the coolant.

codes:
  LW-601:
    name: coolant_drift
    title: Engine cooling is slowly getting worse
    component: engine
    severity: advisory
    meaning: At the same load and air temperature, the coolant is hotter or the radiator fan runs faster than it used to. A hot day or a heavy train may bring the limit sooner than estimated.
    causes:
      - The radiator is clogging with dust, leaves or oil outside, or with scale inside
      - A fan drive that slips, or shutters that no longer open fully
      - A worn water pump or a tired thermostat
      - A drifting temperature sensor
    checks:
      - Plan a depot visit before the earliest estimated day
      - Look through the radiator against a light, and wash it
      - Under load, check the fans' speed and the shutters' travel
      - Compare the sensor with a thermometer

  LW-602:
    name: oil_pressure_drift
    title: Oil pressure is slowly falling
    component: engine
    severity: advisory
    meaning: At the same engine speed and oil temperature, the pressure is lower than it used to be.
    causes:
      - Fuel is thinning the oil
      - A filter or the suction strainer is clogging
      - Wear in the pump or the bearings, or a weakening relief valve
      - A drifting pressure sensor
    checks:
      - Plan a depot visit before the earliest estimated day
      - Have an oil sample tested for viscosity, fuel and metals
      - Change the filters, and look for metal in the old ones
      - Confirm the pressure with a test gauge

  LW-603:
    name: insulation_drift
    title: Insulation resistance is slowly falling
    component: traction
    severity: advisory
    meaning: The power circuit's insulation has fallen further and for longer than the weather explains.
    causes:
      - Carbon dust, oil or salt is building up in a motor or the generator
      - Water gets in through a damaged cover or air duct
      - A chafing cable or an ageing winding
    checks:
      - Plan a depot visit before the earliest estimated day
      - With the power circuit dead, measure each motor, the generator and the cables apart
      - Clean and dry the lowest, and measure again

# The control computer's codes. Liudvinavičius and Dailydka (2017) published these two for the TEM TMH.
# Severities, causes and checks are engineering judgement.
codes:
  "846":
    name: motor_fan_converter_failed
    title: Frequency converter GS2 of a traction motor cooling fan has failed
    component: motor_fan
    severity: critical
    verdict: depot
    meaning: One bogie's motors are not cooled. Power is limited, and the locomotive may only run to the repair depot.
    causes:
      - The converter has tripped on overcurrent or heat, or has failed
      - A seized fan or a damaged fan motor
      - The converter has lost its 400 V supply
    checks:
      - Read the converter's own fault display, and check its breaker
      - With the supply off and the converter discharged, see that the fan turns freely and measure its motor's insulation
      - Watch that bogie's motor temperatures on the way to the depot

  "227":
    name: motor_insulation_damaged
    title: Traction motor insulation is damaged
    component: traction
    severity: critical
    verdict: depot
    meaning: Current leaks from a traction motor to the frame. A second such fault would be a short circuit.
    causes:
      - Water, snow or carbon dust in a motor
      - A chafed cable
      - A winding damaged by heat or a flashover
    checks:
      - Cut out the motors in turn to find the faulty one, and leave it cut out
      - With the power circuit dead and discharged, measure each motor's insulation resistance
      - Dry and clean the motor, and measure again

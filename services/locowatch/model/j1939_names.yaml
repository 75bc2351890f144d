# How a parameter failed. Each reads on from an SPN's name.
fmi:
  0: far above normal
  1: far below normal
  2: erratic or intermittent
  3: voltage too high, or shorted to supply
  4: voltage too low, or shorted to earth
  5: current too low, or open circuit
  6: current too high, or circuit earthed
  7: mechanism not responding or out of adjustment
  8: abnormal frequency or pulse width
  9: updates late or missing
  10: changing at an abnormal rate
  11: fault of unknown cause
  12: device or component defective
  13: out of calibration
  14: see the maker's special instructions
  15: slightly above normal
  16: moderately above normal
  17: slightly below normal
  18: moderately below normal
  19: faulty data received from the network
  20: reading has drifted high
  21: reading has drifted low
  22: reserved failure mode 22
  23: reserved failure mode 23
  24: reserved failure mode 24
  25: reserved failure mode 25
  26: reserved failure mode 26
  27: reserved failure mode 27
  28: reserved failure mode 28
  29: reserved failure mode 29
  30: reserved failure mode 30
  31: condition present

# Which parameter or component is suspect.
spn:
  16: Fuel filter pressure drop, suction side
  21: Engine ECU temperature
  22: Crankcase blow-by pressure
  27: Exhaust recirculation valve position
  29: Second throttle input
  51: Intake throttle valve position
  52: Intercooler temperature
  69: Two-speed axle switch
  70: Parking brake switch
  81: Particulate filter inlet pressure
  82: Starting air pressure
  84: Wheel-based speed
  91: Throttle input
  92: Engine load
  94: Fuel supply pressure
  95: Fuel filter pressure drop
  96: Fuel level
  97: Water in fuel
  98: Oil level
  99: Oil filter pressure drop
  100: Oil pressure
  101: Crankcase pressure
  102: Boost pressure
  103: Turbocharger speed
  104: Turbocharger oil pressure
  105: Intake manifold temperature
  106: Intake air pressure
  107: Air filter pressure drop
  108: Barometric pressure
  109: Coolant pressure
  110: Coolant temperature
  111: Coolant level
  112: Coolant filter pressure drop
  114: Battery current
  115: Alternator current
  127: Transmission oil pressure
  132: Intake air flow
  157: Fuel rail pressure
  158: Battery voltage at the key switch
  164: Injection control pressure
  166: Rated engine power
  167: Charging voltage
  168: Battery voltage
  171: Ambient temperature
  172: Intake air temperature
  173: Exhaust temperature
  174: Fuel temperature
  175: Oil temperature
  176: Turbocharger oil temperature
  177: Transmission oil temperature
  183: Fuel rate
  188: Idle speed
  189: Rated engine speed
  190: Engine speed
  191: Transmission output speed
  234: Software identity
  237: Vehicle identity number
  247: Engine hours
  250: Total fuel used
  251: Clock time
  411: Exhaust recirculation pressure drop
  412: Recirculated exhaust temperature
  441: Auxiliary temperature 1
  442: Auxiliary temperature 2
  444: Second battery voltage
  512: Demanded torque
  513: Actual torque
  515: Demanded engine speed
  558: Idle validation switch
  593: Idle shutdown
  597: Brake switch
  608: J1587 data link
  609: Second controller
  611: Maker's system diagnostic 1
  612: Maker's system diagnostic 2
  620: 5 V sensor supply
  625: Maker's data link
  626: Starting aid
  627: Controller power supply
  628: Controller program memory
  629: Main controller
  630: Controller calibration memory
  631: Calibration module
  632: Fuel shut-off valve
  633: Fuel control valve
  636: Engine position sensor
  637: Engine timing sensor
  638: Fuel rack actuator
  639: J1939 network
  640: External engine protection input
  641: Variable turbocharger actuator
  644: External speed command
  647: Cooling fan clutch driver
  651: Injector of cylinder 1
  652: Injector of cylinder 2
  653: Injector of cylinder 3
  654: Injector of cylinder 4
  655: Injector of cylinder 5
  656: Injector of cylinder 6
  657: Injector of cylinder 7
  658: Injector of cylinder 8
  659: Injector of cylinder 9
  660: Injector of cylinder 10
  661: Injector of cylinder 11
  662: Injector of cylinder 12
  663: Injector of cylinder 13
  664: Injector of cylinder 14
  665: Injector of cylinder 15
  666: Injector of cylinder 16
  667: Injector of cylinder 17
  668: Injector of cylinder 18
  669: Injector of cylinder 19
  670: Injector of cylinder 20
  676: Glow plug relay
  677: Starter relay
  678: 8 V controller supply
  723: Second engine speed sensor
  729: Intake air heater
  898: Requested engine speed
  970: External shutdown switch
  971: External derate switch
  974: Remote throttle input
  975: Cooling fan speed demand
  977: Cooling fan drive
  980: Power take-off enable switch
  1075: Fuel lift pump
  1076: Injection pump control valve
  1077: Injection pump controller
  1079: Sensor supply 1, 5 V
  1080: Sensor supply 2, 5 V
  1081: Wait-to-start lamp
  1109: Engine protection close to shutdown
  1110: Engine protection shutdown
  1127: Turbocharger 1 boost pressure
  1128: Turbocharger 2 boost pressure
  1136: Engine controller temperature
  1137: Exhaust temperature of cylinder 1
  1138: Exhaust temperature of cylinder 2
  1139: Exhaust temperature of cylinder 3
  1140: Exhaust temperature of cylinder 4
  1141: Exhaust temperature of cylinder 5
  1142: Exhaust temperature of cylinder 6
  1143: Exhaust temperature of cylinder 7
  1144: Exhaust temperature of cylinder 8
  1145: Exhaust temperature of cylinder 9
  1146: Exhaust temperature of cylinder 10
  1147: Exhaust temperature of cylinder 11
  1148: Exhaust temperature of cylinder 12
  1149: Exhaust temperature of cylinder 13
  1150: Exhaust temperature of cylinder 14
  1151: Exhaust temperature of cylinder 15
  1152: Exhaust temperature of cylinder 16
  1153: Exhaust temperature of cylinder 17
  1154: Exhaust temperature of cylinder 18
  1155: Exhaust temperature of cylinder 19
  1156: Exhaust temperature of cylinder 20
  1172: Turbocharger compressor inlet temperature
  1176: Turbocharger compressor inlet pressure
  1180: Turbocharger turbine inlet temperature
  1184: Turbocharger turbine outlet temperature
  1188: Turbocharger wastegate
  1203: Auxiliary coolant pressure
  1208: Oil pressure before the filter
  1209: Exhaust pressure
  1212: Auxiliary coolant temperature
  1213: Malfunction lamp
  1231: Second J1939 network
  1237: Shutdown override switch
  1239: Fuel leak
  1321: Starter lock-out relay
  1322: Misfire in several cylinders
  1347: High-pressure fuel pump 1
  1348: High-pressure fuel pump 2
  1349: Second fuel rail pressure
  1387: Auxiliary pressure 1
  1388: Auxiliary pressure 2
  1485: Controller main relay
  1569: Engine protection derate
  1639: Cooling fan speed
  1761: Exhaust fluid tank level
  2433: Exhaust temperature, right manifold
  2434: Exhaust temperature, left manifold
  2630: Charge air cooler outlet temperature
  2659: Recirculated exhaust flow
  2791: Exhaust recirculation valve
  2797: Injector group 1
  2798: Injector group 2
  3031: Exhaust fluid temperature
  3216: NOx at the aftertreatment inlet
  3226: NOx at the aftertreatment outlet
  3242: Particulate filter inlet temperature
  3246: Particulate filter outlet temperature
  3251: Particulate filter pressure drop
  3361: Exhaust fluid dosing unit
  3364: Exhaust fluid quality
  3509: Sensor supply 1
  3510: Sensor supply 2
  3511: Sensor supply 3
  3563: Intake manifold absolute pressure
  3597: Controller supply output 1
  3719: Particulate filter soot load
  3720: Particulate filter ash load
  4334: Exhaust fluid dosing pressure
  4360: SCR catalyst inlet temperature
  4363: SCR catalyst outlet temperature
  4364: SCR conversion efficiency
  5246: Aftertreatment inducement level
  5571: Fuel rail relief valve

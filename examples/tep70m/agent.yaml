# An EXAMPLE for the TEP-70M, not any maker's layout. It has one source of each type; keep those that you need.
# Try it with no hardware: locowatch simulate -c agent.yaml
version: 1
unit: tep70m-trial
class: tep70m
broker: {host: 127.0.0.1, port: 1883}

# Where two give the same signal, the one listed first is used.
sources:
  - {type: j1939, name: Engine bus, interface: socketcan, channel: can0}
  - {type: nmea, name: GPS, serial: {device: /dev/ttyS1, baud: 9600}}

  # Four ways in which a control computer may speak.
  - {type: modbus, tcp: {host: 192.0.2.10, port: 502}, mapping: modbus.yaml}
  - {type: binary, serial: {device: /dev/ttyS2, baud: 115200}, mapping: binary.yaml}
  - {type: dbc, interface: socketcan, channel: can1, dbc: control.dbc, mapping: dbc.yaml}
  - {type: json, broker: {host: 127.0.0.1, port: 1884}, topic: gateway/record, mapping: json.yaml}

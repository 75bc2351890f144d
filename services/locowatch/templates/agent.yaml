# One locomotive's config, for `locowatch edge -c agent.yaml`. Check it with `locowatch check agent.yaml`.
# Paths are relative to this file. A value written as ${NAME} comes from the environment.
version: 1

# As in the depot's fleet.yaml.
unit: loco-1
class: generic

# The spool, which holds each batch until the depot has stored it.
data_dir: agent-data
# Beyond this size the oldest data is dropped, and the depot is told which period.
spool_max_mb: 1024

broker:
  host: 127.0.0.1
  port: 1883
  password: "@PASSWORD@"
  # Over a radio link, use TLS:
  # tls: {ca_file: depot-ca.crt}

sample_rate_hz: 1
# Longer batches cost fewer bytes on the radio. A power cut loses at most one batch.
batch_seconds: 20

# The rules run on board too. Give them what this unit has at the depot:
# limits: {coolant_max_c: 101}
# rule_files: [my-rules.yaml]

# The crew's page. `locowatch edge password` makes the hash with which log entries can be cleared.
# cab: {host: 127.0.0.1, port: 8081}

# Types: j1939, dbc, modbus, nmea, binary and json. `locowatch edge doctor` tells what each delivers.
# `--replay LOG` reads a recording in place of these.
sources:
  - type: j1939
    interface: socketcan
    channel: can0

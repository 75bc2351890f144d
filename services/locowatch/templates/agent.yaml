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

# `--replay LOG` reads a recording in place of these.
sources:
  - type: j1939
    interface: socketcan
    channel: can0

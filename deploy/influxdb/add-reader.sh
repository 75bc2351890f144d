#!/bin/sh
# The image runs this once, after its own set-up. Any Grafana viewer can send queries, so Grafana may only read.
set -eu
influx v1 auth create --org "$DOCKER_INFLUXDB_INIT_ORG" --read-bucket "$DOCKER_INFLUXDB_INIT_BUCKET_ID" \
    --username grafana --password "$INFLUXDB_READER_PASSWORD"

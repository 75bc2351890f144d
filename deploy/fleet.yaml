# The depot's config. setup.sh copies it to site/depot/fleet.yaml; edit that copy.
# Paths are relative to it, and each ${NAME} comes from deploy/.env by way of compose.yaml.
version: 1

data_dir: data

# The depots' time zone, such as Europe/Vilnius.
timezone: UTC

web:
  # Inside the container. compose.yaml decides who can reach it.
  host: 0.0.0.0
  port: 8443
  tls: {cert_file: console.crt, key_file: console.key}
  public_url: "${PUBLIC_URL}"

broker:
  external:
    host: mosquitto
    port: 8883
    password: "${COLLECTOR_PASSWORD}"
    tls: {ca_file: depot-ca.crt}
  mosquitto:
    password_file: mosquitto/passwd
    acl_file: mosquitto/acl
    # Mosquitto's container looks at these files every second, so there is only that to wait for.
    reload_command: [sleep, "2"]

history:
  influxdb: {url: "http://influxdb:8086", org: locowatch, database: locowatch, token: "${INFLUXDB_TOKEN}"}
  # Samples are kept for ever, unless you set:
  # retention_days: 400

depots:
  - id: main
    name: Main depot

# Add locomotives with `locowatch unit add`.

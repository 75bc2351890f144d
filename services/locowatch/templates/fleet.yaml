# The depot's config, for `locowatch serve -c fleet.yaml`. Check it with `locowatch check fleet.yaml`.
# A change takes effect when you save. Only data_dir, web, broker, ledger and history need a restart.
# Paths are relative to this file. A value written as ${NAME} comes from the environment.
version: 1

# The ledger, and the history unless that is in InfluxDB.
data_dir: data

# The depots' time zone, such as Europe/Vilnius.
timezone: UTC

web:
  # Only this machine can reach 127.0.0.1. Switch TLS on before you open it to others with 0.0.0.0.
  host: 127.0.0.1
  port: 8080
  # Where people reach the console, for the links in messages:
  # public_url: https://locowatch.example.org
  # tls: {cert_file: server.crt, key_file: server.key}

broker:
  embedded:
    host: 127.0.0.1
    port: 1883
    # tls: {cert_file: server.crt, key_file: server.key}
  # Name a broker of your own, and the embedded one does not start:
  # external: {host: 127.0.0.1, port: 1883, username: collector, password: "${COLLECTOR_PASSWORD}"}

history:
  # Parquet files in data_dir, unless you name an InfluxDB:
  # influxdb: {url: "http://127.0.0.1:8086", database: locowatch}
  # Samples are kept for ever, unless you set:
  # retention_days: 400

depots:
  - id: main
    name: Main depot

# One unit for each engine or section. Classes: tep70m, tem-tmh, tem-lth, 2m62m, cme3m, and generic for
# any J1939 diesel. `locowatch unit add` registers one for you, in units.d/ beside this file.
units:
  - id: loco-1
    name: Locomotive 1
    class: generic
    depot: main
    # The same as in the unit's agent.yaml.
    password: "@PASSWORD@"
    # tank_l: 5400
    # The shipped alarm limits are engineering defaults. Set the maker's, for a unit:
    # limits: {coolant_max_c: 101}

# Or for a whole class:
# class_limits: {tep70m: {coolant_max_c: 101}}

# Who is told of alarms: mail, SMS, Telegram, Teams and others, each by its Apprise URL.
# Try them with `locowatch notify test -c fleet.yaml`.
# notifications: {channels: [{id: fitters, url: "mailto://mail.example.org?from=depot@example.org&to=fitters@example.org"}]}

# A working locomotive that falls silent for this long raises an alarm:
# alarms: {silent_after_min: 60}

# Fuel reports show money once they have a price. This one is an example:
# fuel: {price_per_l: 1.25, currency: EUR}

# Maintenance counts from recorded work, or else from this day:
# maintenance: {count_from: 2026-01-01}

# With places, positions read like "9 km SE of Vilnius". The map has tiles only if you name a server.
# map: {places: [{name: Vilnius, latitude_deg: 54.670, longitude_deg: 25.284}]}

# Classes, rules and signals of your own:
# class_files: [my-class.yaml]
# rule_files: [my-rules.yaml]
# signals: {sand_level_pct: {label: Sand level, unit: "%", min: 0, max: 100, resolution: 1}}

# Run ./setup.sh HOST first. See docs/deployment.md.
name: locowatch

x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging: {driver: local}

x-locowatch: &locowatch
  <<: *service
  build: {context: .., dockerfile: deploy/Dockerfile}
  # The owner of site/.
  user: ${SITE_USER:?run ./setup.sh first}
  read_only: true
  cap_drop: [ALL]
  tmpfs: [/tmp]
  environment:
    PUBLIC_URL: ${PUBLIC_URL:?}
    COLLECTOR_PASSWORD: ${COLLECTOR_PASSWORD:?}
    INFLUXDB_TOKEN: ${INFLUXDB_TOKEN:?}
  volumes:
    - ./site/depot:/depot
    - ./site/backups:/backups

services:
  locowatch:
    <<: *locowatch
    ports: ["${CONSOLE_ADDRESS:-0.0.0.0}:8443:8443"]
    networks: [broker, history]
    # Started, not healthy: alarms must not wait for InfluxDB.
    depends_on: [mosquitto, influxdb]
    stop_grace_period: 1m
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - >-
          import ssl, urllib.request as web;
          trust = web.HTTPSHandler(context=ssl.create_default_context(cafile='depot-ca.crt'));
          web.build_opener(web.ProxyHandler({}), trust).open('https://127.0.0.1:8443/healthz', timeout=8)
      interval: 30s
      timeout: 10s
      start_period: 2m

  # Writes Mosquitto's password and ACL files, and ends.
  broker-files:
    <<: *locowatch
    command: [unit, sync, -c, fleet.yaml]
    restart: "no"
    network_mode: none

  # Writes the dashboards, with this depot's limits and its links to the console, and ends.
  dashboards:
    <<: *locowatch
    command: [grafana, write, -c, fleet.yaml, /dashboards]
    restart: "no"
    network_mode: none
    volumes:
      - ./site/depot:/depot:ro
      - ./site/dashboards:/dashboards

  mosquitto:
    <<: *service
    image: eclipse-mosquitto:2.0.22
    user: ${SITE_USER:?}
    read_only: true
    cap_drop: [ALL]
    entrypoint: [sh, /mosquitto/config/run.sh, /mosquitto/config/mosquitto.conf, /mosquitto/site]
    ulimits: {nofile: 16384}
    ports: ["${BROKER_ADDRESS:-0.0.0.0}:8883:8883"]
    networks: [broker]
    volumes:
      - ./mosquitto:/mosquitto/config:ro
      # The folder, as a file mounted alone would not show its replacement.
      - ./site/depot/mosquitto:/mosquitto/site:ro
    depends_on:
      broker-files: {condition: service_completed_successfully}
    healthcheck:
      # Listening on 8883. Signing in as the collector would throw the real one out.
      test: [CMD, grep, -q, ":22B3 00000000:0000 0A", /proc/net/tcp]
      interval: 30s
      timeout: 5s

  influxdb:
    <<: *service
    image: influxdb:2.9.1
    environment:
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD: ${INFLUXDB_ADMIN_PASSWORD:?}
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN: ${INFLUXDB_TOKEN:?}
      DOCKER_INFLUXDB_INIT_ORG: locowatch
      DOCKER_INFLUXDB_INIT_BUCKET: locowatch
      INFLUXDB_READER_PASSWORD: ${INFLUXDB_READER_PASSWORD:?}
      INFLUXD_REPORTING_DISABLED: "true"
    networks: [history]
    volumes:
      - influxdb-data:/var/lib/influxdb2
      - influxdb-config:/etc/influxdb2
      - ./influxdb:/docker-entrypoint-initdb.d:ro
    stop_grace_period: 1m
    healthcheck:
      test: [CMD, influx, ping, --host, "http://127.0.0.1:8086"]
      interval: 30s
      timeout: 5s
      start_period: 2m

  grafana:
    <<: *service
    image: grafana/grafana:13.3.1
    cap_drop: [ALL]
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_ADMIN_PASSWORD:?}
      GF_SECURITY_SECRET_KEY: ${GRAFANA_SECRET_KEY:?}
      GF_USERS_ALLOW_SIGN_UP: "false"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      INFLUXDB_READER_PASSWORD: ${INFLUXDB_READER_PASSWORD:?}
    # Plain HTTP, so for this machine only.
    ports: ["127.0.0.1:3000:3000"]
    networks: [history]
    volumes:
      - grafana-data:/var/lib/grafana
      - ./grafana/datasources:/etc/grafana/provisioning/datasources:ro
      - ./grafana/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./site/dashboards:/etc/grafana/locowatch:ro
    depends_on:
      influxdb: {condition: service_started}
      dashboards: {condition: service_completed_successfully}
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]
      interval: 30s
      timeout: 5s
      start_period: 2m

networks:
  broker:
  history:

volumes:
  influxdb-data:
  influxdb-config:
  grafana-data:

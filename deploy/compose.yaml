# The server, Prometheus, Grafana and two demo fleets, published on loopback only:
#
#   cd deploy && docker compose up          then open http://localhost:3000
#
# The project is called safegap, by the file .env in this folder.

x-confined: &confined
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

# A demo drives the built-in descent in real time. It ends after five minutes and is started again.
x-demo: &demo
  <<: *confined
  build: ..
  read_only: true
  entrypoint: [safegap, simulate, --server=server:50051, --pace=1, --replace-fleet, --quiet]
  healthcheck: {disable: true}
  depends_on:
    server: {condition: service_healthy}

services:
  server:
    <<: *confined
    build: ..
    read_only: true
    ports: ["127.0.0.1:50051:50051", "127.0.0.1:9464:9464"]
    environment:
      # With the journal, a server that is killed loses nothing that it has answered.
      SAFEGAP_JOURNAL: "true"
      # Off while empty. To record, set it to /var/lib/safegap/recording, which is in the volume.
      SAFEGAP_RECORD: ${SAFEGAP_RECORD:-}
      SAFEGAP_RECORD_BYTES: ${SAFEGAP_RECORD_BYTES:-}
    volumes: ["state:/var/lib/safegap"]
    # Time for the last checkpoint.
    stop_grace_period: 60s

  prometheus:
    <<: *confined
    image: docker.io/prom/prometheus:v2.53.4
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./prometheus:/etc/prometheus:ro", "metrics:/prometheus"]

  grafana:
    <<: *confined
    image: docker.io/grafana/grafana:12.2.1
    ports: ["127.0.0.1:3000:3000"]
    environment:
      # There is no account, so no password: whoever reaches the port may look, and change nothing.
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_AUTH_BASIC_ENABLED: "false"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/fleet.json
    volumes:
      - ./grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
    depends_on: [prometheus]

  # Trucks under the default policy, which keep their margin.
  demo-guarded:
    <<: *demo
    command: [--fleet=demo-guarded, --policy=guarded, --delay-s=0.8, --vehicles=8, --platoon]

  # The same trucks under plain CBF, which lose it and set off the alert on h < 0.
  demo-cbf:
    <<: *demo
    command: [--fleet=demo-cbf, --policy=cbf, --delay-s=0.8, --vehicles=8, --platoon]

# These names do not follow the project's. Users' data is in them, from when it was called deploy.
volumes:
  state: {name: "${SAFEGAP_VOLUME_PREFIX:-deploy}_state"}
  metrics: {name: "${SAFEGAP_VOLUME_PREFIX:-deploy}_metrics"}

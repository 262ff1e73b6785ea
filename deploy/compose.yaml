# bridge-shm with Mosquitto, InfluxDB, PostgreSQL and TLS in front. First run ./prepare.sh HOST, which makes the passwords.
name: bridge-shm

x-unattended: &unattended
  restart: unless-stopped
  # Docker's default log grows until the disk is full.
  logging: { driver: local }

services:
  shm:
    build: { context: .., dockerfile: deploy/Dockerfile }
    command: [serve, --host, 0.0.0.0]
    environment:
      SHM_READINGS: influxdb://shm:${INFLUXDB_PASSWORD:?run prepare.sh}@influxdb:8086/shm
      SHM_STATE: postgresql://shm:${POSTGRES_PASSWORD:?run prepare.sh}@postgresql:5432/shm
      SHM_BROKER: mqtts://shm.service:${MQTT_PASSWORD:?run prepare.sh}@mosquitto:8883?pin=/certificate.pem
      SHM_PUBLIC_URL: https://${SHM_HOST:?run prepare.sh}
      SHM_LOG_FORMAT: json
      # Only the proxy can reach its port.
      FORWARDED_ALLOW_IPS: "*"
    volumes:
      - shm:/data
      - ./shm.toml:/data/shm.toml:ro
      - ./secrets/certificate.pem:/certificate.pem:ro
    init: true
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 60s
    depends_on:
      postgresql: { condition: service_healthy }
      influxdb: { condition: service_started }
      mosquitto: { condition: service_started }
    <<: *unattended

  mosquitto:
    image: eclipse-mosquitto:2.0
    # The broker drops its rights before it reads its secrets, so it gets copies of its own.
    command:
      - sh
      - -c
      - >-
        install -d -o mosquitto -g mosquitto -m 700 /etc/mosquitto/shm /var/lib/mosquitto
        && install -o mosquitto -g mosquitto -m 600 /given/secrets/* /given/mosquitto.acl /etc/mosquitto/shm/
        && exec mosquitto -c /given/mosquitto.conf
    ports: ["8883:8883"]
    volumes:
      - ./mosquitto.conf:/given/mosquitto.conf:ro
      - ./mosquitto.acl:/given/mosquitto.acl:ro
      - ./secrets:/given/secrets:ro
      - mosquitto:/var/lib/mosquitto
    <<: *unattended

  influxdb:
    image: influxdb:1.8
    environment:
      INFLUXDB_DB: shm
      INFLUXDB_ADMIN_USER: admin
      INFLUXDB_ADMIN_PASSWORD: ${INFLUXDB_ADMIN_PASSWORD:?run prepare.sh}
      INFLUXDB_USER: shm
      INFLUXDB_USER_PASSWORD: ${INFLUXDB_PASSWORD:?run prepare.sh}
      INFLUXDB_HTTP_AUTH_ENABLED: "true"
      INFLUXDB_HTTP_LOG_ENABLED: "false"
      INFLUXDB_DATA_QUERY_LOG_ENABLED: "false"
      INFLUXDB_DATA_INDEX_VERSION: tsi1
      INFLUXDB_REPORTING_DISABLED: "true"
    volumes: ["influxdb:/var/lib/influxdb"]
    <<: *unattended

  postgresql:
    image: postgres:15
    environment:
      POSTGRES_USER: shm
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?run prepare.sh}
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, shm]
      interval: 5s
    volumes: ["postgresql:/var/lib/postgresql/data"]
    <<: *unattended

  proxy:
    image: caddy:2
    environment:
      SHM_HOST: ${SHM_HOST:?run prepare.sh}
      SHM_UPSTREAM: shm:8000
    ports: ["80:80", "443:443"]
    volumes:
      - ./Caddyfile:/etc/caddy/Caddyfile:ro
      - proxy:/data
    <<: *unattended

volumes:
  shm:
  mosquitto:
  influxdb:
  postgresql:
  proxy:

# Kafka, PostgreSQL, two workers and the API on one machine. Every port is published on loopback only.
#
#   export POSTGRES_PASSWORD=...   # keep it: the database's volume does
#   docker compose up --build --wait
#   capwatch publish --kafka 127.0.0.1:9092 FILE
#
# This broker asks nobody to sign in. Where others can reach one, set the ACLs in docs/operator/kafka.md as well.

x-capwatch: &capwatch
  build: .
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  environment:
    CAPWATCH_DB: postgresql://capwatch@postgres/capwatch
    PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}
    CAPWATCH_KAFKA: kafka:19092
  depends_on:
    kafka: {condition: service_healthy}
    postgres: {condition: service_healthy}

services:
  kafka:
    image: apache/kafka:4.1.2
    restart: unless-stopped
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_LISTENERS: INSIDE://:19092,HOST://:9092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-cluster.sh, cluster-id, --bootstrap-server, "kafka:19092"]
      interval: 10s
      timeout: 20s
      retries: 12

  postgres:
    image: postgres:17
    restart: unless-stopped
    # So that the locks of a worker whose machine has vanished are freed within a minute.
    command: postgres -c tcp_keepalives_idle=30 -c tcp_keepalives_interval=10 -c tcp_keepalives_count=3
    ports: ["127.0.0.1:5432:5432"]
    volumes: ["postgres:/var/lib/postgresql/data"]
    environment:
      POSTGRES_USER: capwatch
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, capwatch]
      interval: 5s
      retries: 12

  worker:
    <<: *capwatch
    command: worker --strict-topics --host 0.0.0.0 --port 9464
    deploy: {replicas: 2}
    # `docker compose ps` shows the port that each worker got.
    ports: ["127.0.0.1::9464"]
    stop_grace_period: 30s
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:9464/readyz')"]
      interval: 10s
      start_period: 60s

  serve:
    <<: *capwatch
    command: serve --strict-tokens --host 0.0.0.0 --port 8000
    ports: ["127.0.0.1:8000:8000"]
    stop_grace_period: 15s
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:8000/healthz')"]
      interval: 10s
      start_period: 60s

volumes:
  kafka:
  postgres:

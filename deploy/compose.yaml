# A demonstration on one machine. docs/operations.md says how to start it.
name: ordstream

x-ordstream: &ordstream
  image: ordstream
  pull_policy: never
  restart: unless-stopped
  stop_grace_period: 60s
  environment:
    ORDSTREAM_TOKEN: ${ORDSTREAM_TOKEN:?Set ORDSTREAM_TOKEN to a long random text}
  volumes:
    - ./pipeline.toml:/etc/ordstream/pipeline.toml:ro
  depends_on:
    kafka:
      condition: service_healthy

x-ready: &ready
  test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8765/readyz')"]
  interval: 15s
  timeout: 10s
  start_period: 5m

x-worker: &worker
  <<: *ordstream
  healthcheck: *ready
  command: [worker, --config, /etc/ordstream/pipeline.toml, --metrics, --host, 0.0.0.0]

services:
  kafka:
    image: apache/kafka:4.1.2
    restart: unless-stopped
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      KAFKA_NUM_PARTITIONS: "8"
      KAFKA_LOG_RETENTION_HOURS: "1"
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:9092", --list]
      interval: 10s
      timeout: 20s
      retries: 12

  # Two streams, whose keys fall to different workers.
  feed-steady:
    <<: *ordstream
    command:
      - send
      - henon:?coupling=0.55&rate=1000
      - --speed=1
      - --to=kafka://kafka:9092/samples?key=steady
  feed-changing:
    <<: *ordstream
    command:
      - send
      - henon:?coupling=0,0.55,1.1&every=10000&rate=1000
      - --speed=1
      - --to=kafka://kafka:9092/samples?key=changing

  # The host name is part of a worker's transactional id, so it must outlive the container.
  worker-1:
    <<: *worker
    hostname: worker-1
  worker-2:
    <<: *worker
    hostname: worker-2

  dashboard:
    <<: *ordstream
    command: [dashboard, --config, /etc/ordstream/pipeline.toml, --host, 0.0.0.0]
    healthcheck: *ready
    ports: ["127.0.0.1:8765:8765"]

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    volumes:
      - ./prometheus:/etc/prometheus:ro
    secrets: [token]
    ports: ["127.0.0.1:9090:9090"]

secrets:
  token:
    environment: ORDSTREAM_TOKEN

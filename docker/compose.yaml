# Copy env.example to .env, fill it in, and run: docker compose up --detach --build
name: letheon

x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local

x-letheon: &letheon
  <<: *service
  image: letheon:local
  pull_policy: never
  init: true
  cap_drop: [ALL]
  env_file: [.env]
  environment:
    LETHEON_PUBLIC_URL: https://${LETHEON_DOMAIN:?Set it in .env}
    DATABASE_URL: postgresql://letheon:${POSTGRES_PASSWORD:?Set it in .env}@postgres/letheon
    REDIS_URL: redis://redis/0
  volumes: ["data:/data"]
  depends_on:
    prepare: {condition: service_completed_successfully}

x-check: &check
  interval: 30s
  timeout: 20s
  retries: 3
  start_period: 60s

services:
  # Backs up, migrates and makes the first administrator, then ends.
  prepare:
    <<: *letheon
    build: {context: .., dockerfile: docker/Dockerfile}
    command: [python, -m, letheon_portal.operations.prepare]
    restart: "no"
    depends_on:
      postgres: {condition: service_healthy}
      redis: {condition: service_healthy}

  web:
    <<: *letheon
    command: [gunicorn, "--config=python:letheon_portal.operations.web", "--bind=0.0.0.0:8000"]
    healthcheck:
      <<: *check
      test: [CMD, python, -m, letheon_portal.operations.probe, "http://web:8000", database]

  analysis:
    <<: *letheon
    command: [celery, --quiet, "--app=letheon_portal.celery:app", worker, --queues=analysis,
              --hostname=analysis@%h, --without-gossip, --without-mingle, --without-heartbeat]
    stop_grace_period: 60s
    healthcheck:
      <<: *check
      test: [CMD, python, -m, letheon_portal.operations.probe, "http://web:8000", analysis]

  ingest:
    <<: *letheon
    command: [celery, --quiet, "--app=letheon_portal.celery:app", worker, --queues=ingest,
              --hostname=ingest@%h, --without-gossip, --without-mingle, --without-heartbeat,
              "--concurrency=${LETHEON_INGEST_WORKERS:-1}"]
    stop_grace_period: 60s
    healthcheck:
      <<: *check
      test: [CMD, python, -m, letheon_portal.operations.probe, "http://web:8000", ingest]

  scheduler:
    <<: *letheon
    command: [letheon, manage, sweep]
    healthcheck:
      <<: *check
      test: [CMD, python, -m, letheon_portal.operations.probe, "http://web:8000", sweeper]

  postgres:
    <<: *service
    image: postgres:17-bookworm
    # Statements and the details of errors quote patients' data.
    # docs/operations.md says how many connections the services need.
    command: [postgres, -c, log_error_verbosity=terse, -c, log_min_error_statement=panic,
              -c, "max_connections=${POSTGRES_MAX_CONNECTIONS:-500}"]
    environment:
      POSTGRES_USER: letheon
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set it in .env}
    shm_size: 256mb
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=letheon]
      interval: 5s
      retries: 24

  redis:
    <<: *service
    image: redis:7.2-bookworm
    command: [redis-server, --appendonly, "yes", --save, ""]
    volumes: ["redis:/data"]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s
      retries: 12

  proxy:
    <<: *service
    image: caddy:2-alpine
    environment:
      LETHEON_DOMAIN: ${LETHEON_DOMAIN:?Set it in .env}
      LETHEON_TLS: ${LETHEON_TLS:?Set it in .env}
    ports: ["80:80", "443:443"]
    volumes:
      - ./Caddyfile:/etc/caddy/Caddyfile:ro
      - ./certificates:/certificates:ro
      - caddy:/data
    depends_on: [web]
    healthcheck:
      <<: *check
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:2019/config/"]

volumes:
  caddy:
  data:
  postgres:
  redis:

# Passwords and further ALCOSERVER_ settings go in .env beside this file. See docs/running.md.
name: alcoserver

x-settings: &settings
  DATABASE_URL: postgresql://alcoserver:${APP_PASSWORD:?Set it in docker/.env}@postgres:5432/alcoserver
  REDIS_URL: redis://:${REDIS_PASSWORD:?Set it in docker/.env}@redis:6379/0
  ALCOSERVER_ALLOWED_HOSTS: ${ALCOSERVER_ALLOWED_HOSTS:-localhost}
  # Each is passed on by name: the whole of .env would hand every container the owner's password.
  ALCOSERVER_HTTPS: ${ALCOSERVER_HTTPS:-}
  ALCOSERVER_TRUSTED_PROXIES: ${ALCOSERVER_TRUSTED_PROXIES:-}
  ALCOSERVER_SECOND_FACTOR_ROLES: ${ALCOSERVER_SECOND_FACTOR_ROLES:-}
  ALCOSERVER_OIDC_ISSUER: ${ALCOSERVER_OIDC_ISSUER:-}
  ALCOSERVER_OIDC_CLIENT_ID: ${ALCOSERVER_OIDC_CLIENT_ID:-}
  ALCOSERVER_OIDC_CLIENT_SECRET: ${ALCOSERVER_OIDC_CLIENT_SECRET:-}
  ALCOSERVER_OIDC_NAME: ${ALCOSERVER_OIDC_NAME:-}
  ALCOSERVER_LANGUAGE: ${ALCOSERVER_LANGUAGE:-}
  ALCOSERVER_LOCALE_DIR: ${ALCOSERVER_LOCALE_DIR:-}
  ALCOSERVER_LOG_LEVEL: ${ALCOSERVER_LOG_LEVEL:-}
  ALCOSERVER_SMTP_HOST: ${ALCOSERVER_SMTP_HOST:-}
  ALCOSERVER_SMTP_PORT: ${ALCOSERVER_SMTP_PORT:-}
  ALCOSERVER_SMTP_USER: ${ALCOSERVER_SMTP_USER:-}
  ALCOSERVER_SMTP_PASSWORD: ${ALCOSERVER_SMTP_PASSWORD:-}
  ALCOSERVER_SMTP_SECURITY: ${ALCOSERVER_SMTP_SECURITY:-}
  ALCOSERVER_EMAIL_FROM: ${ALCOSERVER_EMAIL_FROM:-}
  ALCOSERVER_BACKUP_DIR: ${ALCOSERVER_BACKUP_DIR:-}
  ALCOSERVER_BACKUP_HOURS: ${ALCOSERVER_BACKUP_HOURS:-}
  ALCOSERVER_BACKUP_KEEP: ${ALCOSERVER_BACKUP_KEEP:-}
  ALCOSERVER_BACKUP_MONTHS: ${ALCOSERVER_BACKUP_MONTHS:-}
  ALCOSERVER_BACKUP_KEYS: ${ALCOSERVER_BACKUP_KEYS:-}
  ALCOSERVER_CHECKPOINT_EMAIL: ${ALCOSERVER_CHECKPOINT_EMAIL:-}
  ALCOSERVER_CHECKPOINT_MINUTES: ${ALCOSERVER_CHECKPOINT_MINUTES:-}
  ALCOSERVER_TIME_STAMP_URLS: ${ALCOSERVER_TIME_STAMP_URLS:-}
  ALCOSERVER_TIME_STAMP_ROOTS: ${ALCOSERVER_TIME_STAMP_ROOTS:-}
  ALCOSERVER_WITNESSES: ${ALCOSERVER_WITNESSES:-}

x-logging: &logging
  driver: json-file
  options: {max-size: 20m, max-file: "5"}

x-product: &product
  build: {context: .., dockerfile: docker/Dockerfile}
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: *logging
  # All share /data: it holds the signing key, the checkpoints and the secret key.
  # /tmp is a volume of each container's own, because uploads and packs may outgrow memory.
  volumes: ["data:/data", "backups:/backups", /tmp]

x-process: &process
  <<: *product
  environment: *settings
  restart: unless-stopped
  stop_grace_period: 30s
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_healthy}
  healthcheck:
    test: [CMD-SHELL, "find /tmp/heartbeat -mmin -1 | grep -q ."]
    interval: 15s
    timeout: 5s
    start_period: 60s

services:
  postgres:
    image: postgres:18
    restart: unless-stopped
    stop_grace_period: 2m
    shm_size: 256mb
    logging: *logging
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set it in docker/.env}
      OWNER_PASSWORD: ${OWNER_PASSWORD:?Set it in docker/.env}
      APP_PASSWORD: ${APP_PASSWORD:?Set it in docker/.env}
    volumes: ["postgres:/var/lib/postgresql", "./roles.sql:/docker-entrypoint-initdb.d/roles.sql:ro"]
    healthcheck:
      # By TCP, which stays closed until roles.sql has run.
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, postgres]
      interval: 5s
      start_period: 2m

  # It only wakes workers, so it keeps nothing and needs no volume.
  redis:
    image: redis:7.2
    restart: unless-stopped
    logging: *logging
    command: [redis-server, --port, "6379", --save, "", --requirepass, "${REDIS_PASSWORD:?Set it in docker/.env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?Set it in docker/.env}
    healthcheck:
      test: [CMD-SHELL, "redis-cli -p 6379 ping | grep -q PONG"]
      interval: 5s

  # The only container of the product that knows the owner's password. It also runs `restore`.
  migrate:
    <<: *product
    command: [migrate]
    environment:
      <<: *settings
      ALCOSERVER_OWNER_DATABASE_URL: postgresql://alcoserver_owner:${OWNER_PASSWORD:?Set it in docker/.env}@postgres:5432/alcoserver
    depends_on:
      postgres: {condition: service_healthy}

  web:
    <<: *process
    command: [web, --host, 0.0.0.0, --port, "8000"]
    ports: ["${LISTEN:-127.0.0.1:8000}:8000"]
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - >-
          import http.client as http; web = http.HTTPConnection('127.0.0.1', 8000);
          web.request('GET', '/health/'); raise SystemExit(web.getresponse().status != 200)
      interval: 15s
      timeout: 10s
      start_period: 60s

  # It runs with COMPOSE_PROFILES=https in .env, and a certificate in tls/. See docs/https.md.
  proxy:
    image: nginx:stable
    profiles: [https]
    restart: unless-stopped
    stop_grace_period: 30s
    logging: *logging
    command:
      - sh
      - -c
      - >-
        sed s/127.0.0.1:8000/web:8000/ /etc/nginx/alcoserver.conf >/etc/nginx/conf.d/default.conf
        && exec nginx -g 'daemon off;'
    volumes: ["./nginx.conf:/etc/nginx/alcoserver.conf:ro", "./tls:/etc/nginx/tls:ro"]
    ports: ["80:80", "443:443"]
    depends_on:
      # nginx looks up the web server's address only when it starts.
      web: {condition: service_started, restart: true}

  results:
    <<: *process
    command: [worker, --queue, results, --heartbeat, /tmp/heartbeat]

  batches:
    <<: *process
    command: [worker, --queue, batches, --heartbeat, /tmp/heartbeat]

  scheduler:
    <<: *process
    command: [scheduler, --heartbeat, /tmp/heartbeat]

volumes:
  postgres:
  data:
  backups:

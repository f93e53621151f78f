# Copy .env.example to .env and fill it in, then: docker compose up --build --detach
name: d2fm

x-d2fm: &d2fm
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  env_file: .env
  environment:
    D2FM_ALIVE_FILE: /tmp/alive
    D2FM_API_KEYS: ${D2FM_API_KEYS:-}  # named keys will do instead; with none, the API exits
    # Not .env's own D2FM_DATABASE_URL, whose file or localhost would be each container's own.
    D2FM_DATABASE_URL: ${MANAGED_DATABASE_URL:-postgresql://d2fm@db/d2fm}
    PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
  depends_on:
    migrate:
      condition: service_completed_successfully

x-alive: &alive
  test: [CMD-SHELL, 'find "$$D2FM_ALIVE_FILE" -mmin -2 | grep -q .']
  interval: 30s
  start_period: 30s

services:
  db:
    image: postgres:16
    restart: unless-stopped
    environment:
      POSTGRES_USER: d2fm
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, d2fm]
      interval: 5s
      retries: 12

  migrate:
    <<: *d2fm
    command: [migrate]
    restart: "no"
    depends_on:
      db:
        condition: service_healthy

  api:
    <<: *d2fm
    command: [serve, --api-only, --host, 0.0.0.0]
    ports:
      - ${API_PORT:-8000}:8000
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz')"]
      interval: 10s
      start_period: 20s

  scheduler:
    <<: *d2fm
    command: [scheduler]
    healthcheck: *alive

  worker:
    <<: *d2fm
    command: [worker]
    healthcheck: *alive

volumes:
  database:

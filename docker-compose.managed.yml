# With MANAGED_DATABASE_URL, do not start the bundled database. It needs Compose 2.20 or later.
services:
  db:
    profiles: [bundled]

  migrate:
    environment:
      D2FM_DATABASE_URL: ${MANAGED_DATABASE_URL:?set MANAGED_DATABASE_URL in .env}
    depends_on:
      db:
        condition: service_healthy
        required: false

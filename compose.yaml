# Put SECRET_KEY and POSTGRES_PASSWORD in .env, each from `openssl rand -hex 32`. docs/deployment.md has the rest.
services:
  portner:
    build: .
    init: true  # As process 1, Portner would ignore SIGTERM while it migrates.
    restart: unless-stopped
    ports: ["127.0.0.1:8000:8000"]
    env_file: .env
    environment:
      SECRET_KEY: ${SECRET_KEY:?put it in .env}
      DATABASE_URL: postgres://portner:${POSTGRES_PASSWORD:?put it in .env}@database/portner
    depends_on:
      database: {condition: service_healthy}
  database:
    image: postgres:17
    command: [postgres, -c, max_connections=200]  # Four workers can hold more than the default of 100.
    restart: unless-stopped
    environment:
      POSTGRES_USER: portner
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?put it in .env}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=portner]
      interval: 2s
      retries: 30

volumes:
  database:

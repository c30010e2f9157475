# An alternative to the private database:
#   export POSTGRES_PASSWORD=<choose one>
#   docker compose up -d --wait
#   export DATABASE_URL=postgresql://ciclovias:$POSTGRES_PASSWORD@127.0.0.1:5433/ciclovias
services:
  postgis:
    # PostgreSQL's own image is kept current and runs on ARM too.
    build:
      dockerfile_inline: |
        FROM postgres:16
        RUN apt-get update && apt-get install -y --no-install-recommends postgresql-16-postgis-3 postgresql-16-postgis-3-scripts
    environment:
      POSTGRES_USER: ciclovias
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password}
    ports: ["127.0.0.1:5433:5432"]
    volumes: ["postgis:/var/lib/postgresql/data"]
    shm_size: 1g
    healthcheck:
      test: pg_isready --host 127.0.0.1 --username ciclovias
      interval: 2s
      retries: 30
volumes:
  postgis:

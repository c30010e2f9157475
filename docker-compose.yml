# An alternative to the private database:
#   export POSTGRES_PASSWORD=<choose one>
#   docker compose up -d --wait
#   export DATABASE_URL=postgresql://ciclovias:$POSTGRES_PASSWORD@127.0.0.1:5433/ciclovias
services:
  postgis:
    image: postgis/postgis:16-3.4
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

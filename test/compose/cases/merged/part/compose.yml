services:
  db:
    image: postgres:17
    environment: [X=$OUTER-$INNER, INNER]
    volumes: [./pg:/pg, data:/data]
    healthcheck: { test: [CMD, /ready] }
volumes:
  data: { name: kept-name }

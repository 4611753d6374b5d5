services:
  base:
    environment: { A: override, C }
    ports: [{ target: 80, published: "80" }, "8443:443"]
    volumes: [./two:/data]
    command: two words
    dns: [192.0.2.2]
    labels: !override [b=override]
    healthcheck: { interval: 7s }
  web:
    image: nginx:2
    depends_on: { worker: { condition: service_completed_successfully }, db: { condition: service_healthy } }
    healthcheck: !reset null
  gone: !reset

include:
  - path: [part/compose.yml, part/more.yml]
x-check: &check { test: curl -f localhost, interval: 5s, retries: 2 }
services:
  base:
    image: nginx:1
    environment: [A=base, B=base, C=base]
    ports: ["80:80", "443:443"]
    volumes: [./one:/data, ./logs:/logs]
    command: [one]
    dns: 192.0.2.1
    labels: { a: base }
    healthcheck: *check
  web:
    extends: base
    environment: { B: web }
    ports: !reset []
    depends_on: [db]
  worker:
    extends: { file: common/common.yml, service: job }
    cap_add: [NET_RAW]
  gone:
    image: alpine:3

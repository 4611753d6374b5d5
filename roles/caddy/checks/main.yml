- name: Caddy has its configuration
  http: { url: "http://localhost:2019/config/", contains: grace_period }

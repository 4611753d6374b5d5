services:
  app:
    build: { context: app, target: run, args: [VERSION=1 2, UNSET] }
    image: shop-app
    container_name: shop
    hostname: shop.example
    working_dir: /a b
    command: find / -exec echo {} \; "" 'a\b' "c\"d" && dropped
    entrypoint: /bin/tini --
    init: true
    tty: true
    stdin_open: true
    privileged: true
    cgroup: host
    stop_signal: SIGINT
    cap_drop: [ALL]
    group_add: [video, 44]
    devices: [/dev/dri:/dev/dri, { source: /dev/fuse, target: /dev/fuse, permissions: rw }]
    expose: [9000, 9001-9002]
    ports:
      [
        3000,
        "4000-4001:5000-5001",
        "127.0.0.1::81",
        "::1:82:82",
        "0:83",
        "6000-6010:84",
        ":85",
        { target: 53, published: 53, protocol: udp, host_ip: 127.0.0.1 },
      ]
    extra_hosts: { a.example: 192.0.2.1, b.example: "::1" }
    ulimits: { nproc: 100, nofile: { soft: 1, hard: 2 } }
    sysctls: [net.core.somaxconn=1024]
    annotations: { a: b c }
    tmpfs: ["/run:size=1m,uid=1000"]
    volumes:
      - { type: volume, source: data, target: /sub, volume: { subpath: a } }
      - { type: bind, source: /srv/a, target: /a, read_only: true, bind: { selinux: Z } }
      - { type: tmpfs, target: /cache, tmpfs: { size: 1000, mode: 0700 } }
      - outside:/outside:cached
      - bound:/bound
    secrets: [key, { source: token, target: other, mode: 0400 }]
    configs: [site, { source: inline, target: /etc/inline }]
    links: ["vpn:tunnel"]
    networks:
      front: { aliases: [www], ipv4_address: 10.9.0.5 }
      theirs:
    deploy:
      resources: { limits: { cpus: 0.50, memory: 1g, pids: 10 } }
      restart_policy: { condition: on-failure }
  second:
    image: shop-app
    profiles: [extra]
    healthcheck: { disable: true }
    networks: [front]
  vpn:
    image: quay.io/a/vpn
    profiles: []
    networks: [front]
  inside:
    image: library/alpine
    network_mode: service:vpn
    scale: 0
networks:
  front: { internal: true, ipam: { driver: default, config: [{ subnet: 10.9.0.0/24 }] } }
  theirs: { external: true, name: proxy }
volumes:
  data:
  outside: { external: true }
  bound: { driver_opts: { type: none, o: bind, device: ./bound } }
secrets:
  key: { file: ./key.txt }
  token: { environment: TOKEN }
configs:
  site: { file: ./key.txt }
  inline: { content: "port = ${PORT:-80}\n" }

name: Shop
services:
  db:
    image: ${REGISTRY}postgres:${TAG}
    restart: ${POLICY}
    read_only: ${READ_ONLY}
    stop_grace_period: ${GRACE}
    platform: ${PLATFORM:-}
    user: ${UID:-1000}:${GID:-1000}
    volumes:
      - ${DATA}:/var/lib/postgresql/data
      - ${DATA}/wal:/wal:z
      - ./logs/${TAG}:/logs
      - ${UP}:/up:ro
      - ${STORE}:/store
      - ${CONF}/db:/conf
      - ${PWD}/here:/here
      - ${ROOT:-/srv}/100%:/percent
      - /anonymous
    ports:
      - ${BIND}:80
      - ${ADDRESS:-}:${PORT:-81}:${PORT:-81}
      - "${OTHER:-82}:82/udp"
  cache:
    image: ${IMAGE:-redis}:7
    command: redis-server ${ARGS} --requirepass ${PW} --name "${UNQUOTED}" --log '' ${NOTHING:-} ${TAG:+--tag ${TAG}}
    entrypoint: ["/init", "${PW}", "${QUOTED}", "100% $$HOME"]
    healthcheck:
      test: ["CMD", "redis-cli", "-a", "${PW}", "ping"]
      interval: ${GRACE}
    labels:
      - routers.${NAME:-web}.rule=Host(`${DOMAIN:-a.example}`) && {{x}} 100%
      - bare
  web:
    image: ghcr.io/a/${NAME:-web}:${VERSION-1}
    env_file: [web.env, { path: raw.env, format: raw }, { path: absent.env, required: false }]
    environment:
      OWN: own
      HIDDEN:
      PORT:
      LEVEL:
      QUOTED:
      LINES:
      FIRST: ${DIFFERS:-a}
      SECOND: ${DIFFERS:-b "c" {d}}
      THIRD: <${DIFFERS}>
      IF_SET: ${TAG:+yes}${MISSING:+no}${EMPTY:+no}
      IF_EMPTY: ${EMPTY:-a}${EMPTY-b}
      DEEP: ${ONE:-${TWO:-${TAG}}}
      ALL: $UNQUOTED|$SPACED|$YAML|$NESTED|$http_proxy|$HTTP_PROXY|$APP_PORT|$$|$ |$COMPOSE_PROJECT_NAME
      BRACES: "{${TAG}} {{${TAG}}} \\${TAG} {# #} {% %}"
      UMASK: 022
      FLOAT: 1.10
      WORD: yes
      FLAG: True
      a/b: odd name
      DB_PASSWORD: literal-one
volumes:
  store:

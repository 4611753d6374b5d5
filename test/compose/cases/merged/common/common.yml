services:
  root:
    image: alpine:3
    cap_add: [SYS_TIME]
    env_file: job.env
  job:
    extends: root
    restart: always
    volumes: [./spool:/spool]

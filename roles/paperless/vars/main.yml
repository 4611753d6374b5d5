paperless_dir: "{{rootless_data_dir}}/paperless"
paperless_own_env:
  PAPERLESS_URL: "{{default paperless_url omit}}"
  PAPERLESS_ADMIN_USER: "{{paperless_admin_user}}"
  PAPERLESS_DBENGINE: sqlite
  PAPERLESS_REDIS: redis://localhost:6379
  PAPERLESS_TIKA_ENABLED: 1
  PAPERLESS_TIKA_ENDPOINT: http://localhost:9998
  PAPERLESS_TIKA_GOTENBERG_ENDPOINT: http://localhost:3000

# The major version that each release ships.
postgresql_versions:
  { bookworm: 15, trixie: 17, forky: 18, jammy: 14, noble: 16, plucky: 17, questing: 17, resolute: 18 }
postgresql_service: "postgresql@{{postgresql_version}}-main.service"

# The major version that each release ships.
postgresql_versions: { bookworm: 15, trixie: 17, noble: 16 }
postgresql_service: "postgresql@{{postgresql_version}}-main.service"

dependencies: [tsdeploy.podman]
requires:
  - postgresql_client_group_gid
  - postgresql_socket_dir
  - postgresql_port
  - valkey_client_group_gid
  - valkey_socket_path

schema:
  required: [valkey_password]
  properties:
    example_app_image: { type: string, default: docker.io/library/debian:13-slim }
    example_app_address: { type: string, default: 127.0.0.1 }
    example_app_port: { type: integer, minimum: 1, maximum: 65535, default: 8080 }
    example_app_greeting: { type: string, default: Hello }
    example_app_domain: { type: string, default: "" }

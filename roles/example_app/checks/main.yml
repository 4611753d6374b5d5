- container:
    name: example-app
    groups: ["{{postgresql_client_group_gid}}", "{{valkey_client_group_gid}}"]
- name: The app reaches both servers
  http: { url: "http://{{example_app_address}}:{{example_app_port}}/", contains: "valkey: " }

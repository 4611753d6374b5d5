- name: Create the client group
  group: { name: "{{valkey_client_group}}", system: true }

- import_tasks: package.yml
  when: valkey_mode == "package"

- import_tasks: container.yml
  when: valkey_mode == "container"

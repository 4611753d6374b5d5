- name: Create the client group
  group: { name: "{{postgresql_client_group}}", system: true }

- import_tasks: package.yml
  when: postgresql_mode == "package"

- import_tasks: container.yml
  when: postgresql_mode == "container"

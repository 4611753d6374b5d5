- name: Find the data's version
  stat: { path: "{{postgresql_container_dir}}/latest" }
  register: postgresql_container_latest

- name: Refuse an older version
  assert:
    that: postgresql_container_latest.stat.lnk_target | int <= postgresql_container_version
    fail_msg: >-
      the data is of PostgreSQL {{postgresql_container_latest.stat.lnk_target}},
      and cannot go back to {{postgresql_container_version}}
    quiet: true
  when: postgresql_container_latest.stat.exists

- name: Create the group
  group: { name: postgresql-db, system: true }

- name: Create the user
  user:
    {
      name: postgresql-db,
      group: postgresql-db,
      system: true,
      create_home: false,
      home: /nonexistent,
      shell: /usr/sbin/nologin,
    }

- name: Create the folder
  file: { path: "{{postgresql_container_dir}}", state: directory, owner: root, group: root, mode: "0700" }

- name: Create the socket folder
  file: { path: "{{postgresql_container_dir}}/run", state: directory, owner: postgresql-db, mode: "0700" }

- name: Install the script that the units run
  copy: { src: postgresql-container, dest: /usr/local/bin/, mode: "0755" }

- name: Write its settings
  env_file:
    dest: /etc/postgresql-container.env
    format: systemd
    vars:
      DIR: "{{postgresql_container_dir}}"
      OWNER: '{{uid "postgresql-db"}}:{{gid "postgresql-db"}}'
      WANTED_VERSION: "{{postgresql_container_version}}"
      WANTED_IMAGE: "{{postgresql_container_image}}"
      PASSWORD: "{{postgresql_container_password}}"
      KEEP: "{{postgresql_container_keep}}"
      RESTORE: '{{default postgresql_container_restore ""}}'

- name: Install the one-shots, which run before each start of the server
  unit: { src: "{{item}}", state: present }
  loop: [postgresql-init.service, postgresql-upgrade.service]

- name: Run the server
  quadlet: { src: "{{item}}" }
  loop: [postgresql.image, postgresql-db.container]

- name: Back it up
  unit: { src: "{{item}}" }
  loop: [postgresql-backup.service, postgresql-backup.timer]

- name: Start all of it at boot
  unit: { src: postgresql.target, enabled: true }

# The containers give these to users of their own, so the task names no owner.
- name: Create the data folders
  file: { path: "{{wordpress_dir}}/{{item}}", state: directory }
  loop: [html, db]
  become: true
  become_user: "{{rootless_user}}"

- name: Write the database's environment
  env_file:
    dest: "{{wordpress_dir}}/wordpress-db.env"
    user: "{{rootless_user}}"
    vars:
      MARIADB_DATABASE: wordpress
      MARIADB_USER: wordpress
      MARIADB_PASSWORD: "{{wordpress_db_password}}"
      MARIADB_ROOT_PASSWORD: "{{wordpress_db_root_password}}"
      MARIADB_ROOT_HOST: localhost
      MARIADB_AUTO_UPGRADE: 1

- name: Write the app's environment
  env_file:
    dest: "{{wordpress_dir}}/wordpress-app.env"
    user: "{{rootless_user}}"
    vars:
      WORDPRESS_DB_HOST: 127.0.0.1
      WORDPRESS_DB_NAME: wordpress
      WORDPRESS_DB_USER: wordpress
      WORDPRESS_DB_PASSWORD: "{{wordpress_db_password}}"

- name: Run the pod
  quadlet: { src: "{{item}}", user: "{{rootless_user}}" }
  loop: [wordpress.pod, wordpress-db.container, wordpress-app.container]

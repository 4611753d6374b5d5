# The containers give these to users of their own, so the task names no owner.
- name: Create the data folders
  file: { path: "{{paperless_dir}}/{{item}}", state: directory }
  loop: [data, media, consume, export, redis]
  become: true
  become_user: "{{rootless_user}}"

- name: Write the environment
  env_file:
    dest: "{{paperless_dir}}/paperless-app.env"
    user: "{{rootless_user}}"
    vars: "{{combine paperless_own_env paperless_env}}"

- name: Store the secret key
  podman_secret: { name: paperless-secret-key, data: "{{paperless_secret_key}}", user: "{{rootless_user}}" }

- name: Store the administrator's password
  podman_secret: { name: paperless-admin-password, data: "{{paperless_admin_password}}", user: "{{rootless_user}}" }

- name: Run the pod
  quadlet: { src: paperless/, user: "{{rootless_user}}" }

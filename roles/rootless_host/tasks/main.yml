- name: Set the hostname
  hostname: { name: "{{rootless_hostname}}" }
  when: rootless_hostname is defined

- name: Set the time zone
  timezone: { name: "{{rootless_timezone}}" }
  when: rootless_timezone is defined

- name: Create the user
  user: { name: "{{rootless_user}}", password: "!", groups: [], shell: /usr/sbin/nologin }
  register: rootless_account

- name: Warn of its name
  debug:
    msg: >-
      Warning: rootful containers with --userns=auto take their ids from the range of the user "containers", and would
      share them with this user's. If the host runs any, give rootless_user another name.
  when: rootless_account is changed and rootless_user == "containers"

- name: Let no key sign in as it
  file: { path: "~{{rootless_user}}/.ssh/authorized_keys", state: absent }

- name: Start its manager, now and at boot
  systemd: { name: default.target, user: "{{rootless_user}}", state: started }

- name: Let it listen on low ports
  sysctl:
    name: net.ipv4.ip_unprivileged_port_start
    value: "{{rootless_first_port}}"
    sysctl_file: /etc/sysctl.d/90-rootless.conf

- when: rootless_firewall_ports | length > 0
  block:
    - name: Install the firewall
      package: { name: firewalld }

    - name: Start it
      systemd: { name: firewalld, enabled: true, state: started }

    - name: Open the ports
      firewalld: { port: "{{item}}", state: enabled, permanent: true, immediate: true }
      loop: "{{rootless_firewall_ports}}"

- name: Mount the data volume
  mount:
    path: "{{rootless_data_dir}}"
    src: "{{rootless_volume.src}}"
    fstype: "{{rootless_volume.fstype}}"
    opts: "{{default rootless_volume.opts omit}}"
    state: mounted
  when: rootless_volume is defined

- name: Give it the data folder
  file:
    {
      path: "{{rootless_data_dir}}",
      state: directory,
      owner: "{{rootless_user}}",
      group: "{{rootless_user}}",
      mode: "0700",
    }

- name: Label that for containers
  sefcontext: { target: "{{rootless_data_dir}}(/.*)?", setype: container_file_t }
  when: rootless_label
  notify: Relabel the data folder

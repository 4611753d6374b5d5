- import_role: { name: tsdeploy.service }
  vars:
    service_name: authentik
    service_image: "{{authentik_image}}"
    service_command: server
    service_workers: { worker: worker }
    service_env: "{{combine authentik_own_env authentik_env}}"
    service_data: { data: /data, certs: /certs, templates: /templates }
    service_port: "{{authentik_port}}"
    service_container_port: 9000
    service_domain: "{{authentik_domain}}"
    service_auth: none
    service_health_path: /-/health/ready/
    # The first start makes its tables.
    service_timeout: 300

# Both bind $TMPDIR/authentik.sock. The image's TMPDIR is /dev/shm, which the containers of a pod share.
- name: Keep the worker off the server's ports and socket
  quadlet:
    name: authentik-worker.container.d/listen.conf
    sections:
      Container:
        Tmpfs: /tmp:mode=1777
        Environment:
          TMPDIR: /tmp
          AUTHENTIK_LISTEN__HTTP: 127.0.0.1:9001
          AUTHENTIK_LISTEN__HTTPS: 127.0.0.1:9444
          AUTHENTIK_LISTEN__METRICS: 127.0.0.1:9301

- name: Give the pod enough shared memory
  quadlet: { name: authentik.pod.d/shm.conf, sections: { Pod: { PodmanArgs: --shm-size=512m } } }

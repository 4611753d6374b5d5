# tsdeploy ignition inventories/dns.yml dns --host dns1 -o dns1.ign
# tsdeploy apply inventories/dns.yml dns
all:
  hosts:
    dns1:
      ansible_host: dns1.example
      ansible_user: core
  vars:
    butane_template: ../roles/coreos_vm/templates/minimal.bu
    butane_ssh_keys: ["ssh-ed25519 AAAA-your-public-key"]
    coredns_forwarders: [192.0.2.53, 198.51.100.53]
    coredns_search: [home.example]
    coredns_zones:
      - name: home.example
        records:
          - ns IN A 192.0.2.2
          - nas IN A 192.0.2.10

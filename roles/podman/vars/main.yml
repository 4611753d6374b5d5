# Debian only recommends what networks, DNS and rootless containers need. The roles' checks use curl.
podman_packages:
  Debian: [podman, catatonit, nftables, aardvark-dns, passt, uidmap, dbus-user-session, ca-certificates, curl]
  RedHat: [podman, curl]
# Podman 4 gives rootless containers their network through slirp4netns.
podman_4_releases: [bookworm, noble]
podman_own_packages: >-
  {{union (lookup podman_packages ansible_os_family) (ternary (contains podman_4_releases ansible_distribution_release) (array "slirp4netns") (array))}}

# Debian only recommends what networks, DNS and rootless containers need. The roles' checks use curl.
podman_packages:
  Debian: [podman, catatonit, nftables, aardvark-dns, passt, uidmap, dbus-user-session, ca-certificates, curl]
  RedHat: [podman, curl]

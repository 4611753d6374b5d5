set -eu
# Rootless Podman needs both devices. These nodes are in the host's own /dev, a tmpfs.
mkdir -p /dev/net
[ -e /dev/fuse ] || mknod /dev/fuse c 10 229
[ -e /dev/net/tun ] || mknod /dev/net/tun c 10 200
chmod 0666 /dev/fuse /dev/net/tun

[ ! -e /var/lib/sandbox-images-imported ] || exit 0
for archive in /srv/sandbox/images/*.tar; do
  podman import --quiet --change 'ENV PATH=/usr/bin' "$archive" "localhost/$(basename "$archive" .tar):latest"
done
: > /var/lib/sandbox-images-imported

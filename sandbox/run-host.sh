#!/bin/sh
# Runs one sandbox host until it powers off, and boots it again when it reboots.
#
# Environment: HOST_DIR, CGROUP, BRIDGE, LINK, MAC, ADDRESS, MACHINE.
#
# Every mount and the network belong to namespaces that only the host's processes hold, and all of
# those processes are in CGROUP. Emptying the cgroup therefore releases everything.
set -eu

if [ "${1-}" != boot ]; then
  echo $$ > "$CGROUP/launcher/cgroup.procs"
  export LAUNCHER=$$
  status=133 # How systemd-nspawn reports a reboot.
  while [ "$status" = 133 ]; do
    ip link delete "$LINK" 2> /dev/null || true
    [ ! -d "$CGROUP/host" ] || find "$CGROUP/host" -depth -type d -exec rmdir {} +
    mkdir "$CGROUP/host"
    status=0
    unshare --mount --net --propagation private sh "$0" boot || status=$?
  done
  exit "$status"
fi

echo $$ > "$CGROUP/host/cgroup.procs"

ip link add eth0 address "$MAC" type veth peer name "$LINK" netns "$LAUNCHER"
nsenter --target "$LAUNCHER" --net ip link set "$LINK" master "$BRIDGE" up
ip link set lo up
ip address add "$ADDRESS/24" dev eth0
ip link set eth0 up
[ ! -s "$HOST_DIR/gateway" ] || ip route add default via "$(cat "$HOST_DIR/gateway")"

cd "$HOST_DIR"
mount -t overlay overlay -o "lowerdir=image/root,upperdir=upper,workdir=work" root
# systemd 257 runs on the unified hierarchy alone, whatever layout the machine has.
umount --recursive --lazy /sys/fs/cgroup
mount -t cgroup2 cgroup2 /sys/fs/cgroup
# systemd-nspawn keeps locks and sockets here, and leaves them behind when it is killed.
mount -t tmpfs tmpfs /run

# A console that nobody reads fills up, and then stops systemd in the middle of a shutdown.
# The clock is the machine's. With CAP_SYS_TIME, even setting a host's time zone would move it by that zone's offset.
# The kernel is the machine's too: a host loads no module, and of /proc/sys it can write only its own network's part.
SYSTEMD_SECCOMP=0 SYSTEMD_NSPAWN_API_VFS_WRITABLE=network exec systemd-nspawn --boot --quiet \
  --directory=root --machine="$MACHINE" --register=no --keep-unit --capability=all --console=read-only \
  --drop-capability=CAP_SYS_TIME,CAP_SYS_MODULE,CAP_SYS_RAWIO,CAP_MAC_ADMIN,CAP_WAKE_ALARM \
  --resolv-conf=off --timezone=off --link-journal=no \
  --bind="$HOST_DIR/containers:/var/lib/containers" --bind-ro="$HOST_DIR/image/share:/srv/sandbox"

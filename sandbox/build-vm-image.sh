#!/bin/sh
# Builds OUT/disk.qcow2, which virtual machines boot by default: the nspawn hosts' Debian with a kernel, and with AppArmor
# as a default Debian has it.
#
#   build-vm-image.sh OUT [MIRROR]
#
# With KEEP_ROOT set, OUT/root is left for the caller to make its own disks from.
set -eu
out=$1 root=$1/root
here=$(dirname "$(readlink -f "$0")")

MORE_PACKAGES="udev kmod linux-image-cloud-amd64 tiny-initramfs apparmor libnss-myhostname grub-pc-bin grub-common
  ${MORE_PACKAGES-}" INSTALLABLE='postgresql valkey-server caddy docker-registry hello' sh "$here/build-image.sh" "$@"

echo "step: making the disk"
mv "$out"/share/* "$root/srv/sandbox/"
rmdir "$out/share"
cd "$root"
# A virtual machine has its own cgroup controllers and kernel.
rm etc/containers/containers.conf.d/sandbox.conf
chroot . systemctl unmask systemd-modules-load.service
chroot . systemctl enable systemd-networkd.service
echo '/dev/vda1 / ext4 defaults 0 0' > etc/fstab
: > etc/hostname
printf '127.0.0.1 localhost\n::1 localhost\n' > etc/hosts
# QEMU's name server. It answers only with --online.
printf 'nameserver 10.0.2.3\noptions timeout:1 attempts:1\n' > etc/resolv.conf
cat > etc/systemd/system/sandbox-identity.service << 'END'
[Unit]
Description=The host key and the package sources of a sandbox's virtual machine
Before=ssh.service
After=systemd-networkd-wait-online.service
Wants=systemd-networkd-wait-online.service

[Service]
Type=oneshot
RemainAfterExit=yes
ExecStart=/bin/sh -c '[ -s /etc/ssh/ssh_host_ed25519_key ] || { ssh-keygen -q -t ed25519 -N "" -f /etc/ssh/ssh_host_ed25519_key; sync; }'
ExecStart=/bin/sh -c '[ -z "$$(ip -4 route show default)" ] || cp -n /etc/apt/sources.list.online /etc/apt/sources.list'

[Install]
WantedBy=multi-user.target
END
chroot . systemctl enable sandbox-identity.service
chroot . systemctl mask sshd-keygen.service
# Compiling the profiles takes an emulated processor minutes, and only these concern containers.
find etc/apparmor.d -maxdepth 1 -type f ! -name crun ! -name runc ! -name podman ! -name '*pas[st]*' -delete
version=$(basename usr/lib/modules/*)
chroot . mktirfs -m no -M no --include-modules=virtio_pci,virtio_blk,ext4 -o "/boot/initrd.img-$version" "$version"

[ -z "${KEEP_ROOT-}" ] || exit 0
sh "$here/make-disk.sh" "$root" "$out/disk.qcow2"
rm -rf --one-file-system "$root"

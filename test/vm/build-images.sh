#!/bin/sh
# Builds the disks that stand in for a user's own: OUT/selinux.qcow2, OUT/ignition.qcow2 and OUT/cloud-init.qcow2.
#
#   build-images.sh OUT [MIRROR]
set -eu
out=$1 root=$1/root
sandbox=$(dirname "$(readlink -f "$0")")/../../sandbox

KEEP_ROOT=yes MORE_PACKAGES='selinux-policy-default policycoreutils ignition dracut-core dracut-network cloud-init netplan.io' \
  sh "$sandbox/build-vm-image.sh" "$@"
cd "$root"
version=$(basename usr/lib/modules/*)
# With systemd's credentials off, a host that takes a login has been set up by cloud-init or by Ignition.
alone=systemd.import_credentials=no

echo "step: making the cloud-init disk"
sh "$sandbox/make-disk.sh" "$root" "$out/cloud-init.qcow2" "$alone"
: > etc/cloud/cloud-init.disabled

echo "step: making the Ignition disk"
mv "boot/initrd.img-$version" "$out/initrd"
# A Quadlet that Ignition has written starts at the first boot, and needs the images by then.
mkdir etc/systemd/system/sandbox-setup.service.d
printf '[Unit]\nBefore=network-online.target\n' > etc/systemd/system/sandbox-setup.service.d/early.conf
: > boot/ignition.firstboot
echo 'r /boot/ignition.firstboot' > etc/tmpfiles.d/first-boot.conf
unshare --mount sh -ec 'mount -t proc proc proc; mount --rbind /dev dev; mount --rbind /sys sys
  chroot . dracut --quiet --no-hostonly --no-early-microcode --compress cat --add ignition --drivers "qemu_fw_cfg virtio_pci virtio_blk virtio_net ext4" "/boot/initrd.img-$0" "$0"' "$version"
sh "$sandbox/make-disk.sh" "$root" "$out/ignition.qcow2" "$alone ignition.platform.id=qemu"
rm boot/ignition.firstboot
mv "$out/initrd" "boot/initrd.img-$version"

echo "step: making the SELinux disk"
# Debian's policy confines Podman and systemd more than Fedora's does. Containers stay confined.
for type in podman_t podman_conmon_t podman_user_t podman_user_conmon_t init_t initrc_t systemd_generator_t systemd_networkd_t \
  systemd_tmpfiles_t getty_t iptables_t; do echo "(typepermissive $type)"; done > tmp/sandbox.cil
echo '(filecon "/usr/bin/catatonit" file (system_u object_r container_file_t ((s0) (s0))))' >> tmp/sandbox.cil
# Without these, no output comes back from podman exec, and PostgreSQL's try for huge pages is a denial.
cat >> tmp/sandbox.cil << 'END'
(allow container_t unconfined_t (fifo_file (read write getattr ioctl)))
(allow container_t initrc_t (fifo_file (read write getattr ioctl)))
(allow container_t hugetlbfs_t (file (map read write)))
END
chroot . semodule --noreload --install /tmp/sandbox.cil
# A pipe gets its maker's whole range here, and a container may use only one that has no categories.
sed -i s/:s0-s0:c0.c1023/:s0/ etc/selinux/default/seusers
sed -i s/^SELINUX=.*/SELINUX=enforcing/ etc/selinux/config
chroot . setfiles -F /etc/selinux/default/contexts/files/file_contexts /
sh "$sandbox/make-disk.sh" "$root" "$out/selinux.qcow2" "security=selinux enforcing=1"
cd /
rm -rf --one-file-system "$root"

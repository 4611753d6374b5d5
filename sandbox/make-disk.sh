#!/bin/sh
# Makes a disk that a BIOS can boot from a folder with Debian, its kernel and GRUB's files. It mounts nothing.
#
#   make-disk.sh ROOT DISK.qcow2 [KERNEL-ARGUMENTS]
#
# While the disk has /boot/ignition.firstboot, the kernel is told that this is its first boot, as on CoreOS.
set -eu
root=$1 disk=$2 arguments=${3-}
version=$(basename "$root"/usr/lib/modules/*)

mkdir -p "$root/boot/grub"
cat > "$root/boot/grub/grub.cfg" << END
if [ -e /boot/ignition.firstboot ]; then set first=ignition.firstboot; fi
linux /boot/vmlinuz-$version root=/dev/vda1 rw console=ttyS0 loglevel=4 \$first $arguments
initrd /boot/initrd.img-$version
boot
END
chroot "$root" grub-mkimage -O i386-pc -p '(hd0,msdos1)/boot/grub' -o /boot/grub/core.img biosdisk part_msdos ext2 linux normal test

raw=$disk.raw
truncate -s 16G "$raw"
# GRUB's first stage is the boot sector, and the rest follows it, before the partition that starts at 1 MiB.
cat "$root/usr/lib/grub/i386-pc/boot.img" "$root/boot/grub/core.img" | dd of="$raw" conv=notrunc status=none
# The partition table has one entry: bootable, of type 0x83, from sector 2,048, for 31,457,280 sectors.
{ printf '\200\376\377\377\203\376\377\377\000\010\000\000\000\000\340\001'; head -c 48 /dev/zero; } |
  dd of="$raw" bs=1 seek=446 conv=notrunc status=none
mkfs.ext4 -q -F -L root -E offset=1048576,lazy_itable_init=1,lazy_journal_init=1,assume_storage_prezeroed=1 -d "$root" "$raw" 15G
qemu-img convert -f raw -O qcow2 "$raw" "$disk"
rm "$raw"

#!/bin/sh
# Builds what every sandbox host starts from.
#
#   build-image.sh OUT [MIRROR]
#
# OUT/root is Debian 13 with sshd, systemd and Podman, and no Python.
# OUT/share holds a package repository and container images; hosts see it at /srv/sandbox.
# MORE_PACKAGES adds to what is installed, INSTALLABLE replaces the repository's list, and SUITE names another Debian release.
# Lines that start with "step: " are progress.
set -eu
out=$1
shift
root=$out/root share=$out/share
here=$(dirname "$(readlink -f "$0")")

installed='systemd systemd-sysv dbus dbus-user-session libpam-systemd openssh-server sudo podman crun
  netavark aardvark-dns catatonit passt uidmap fuse-overlayfs nftables iproute2 procps curl
  ca-certificates busybox-static polkitd'
installable='postgresql valkey-server caddy docker-registry libnss-extrausers hello tree ansible-core ansible-mitogen dnf rpm
  createrepo-c firewalld network-manager policycoreutils-python-utils fish zsh strace ignition libvirt-daemon-system
  libvirt-clients qemu-system-x86 qemu-utils dnsmasq-base ipxe bind9-dnsutils systemd-resolved cron git ufw unzip zip xz-utils'
installed="$installed ${MORE_PACKAGES-}" installable=${INSTALLABLE:-$installable}

mkdir -p "$share/packages" "$share/images"
export share installable

echo "step: installing Debian ${SUITE:=trixie}"
mmdebstrap --mode=root --variant=minbase --include="$(echo $installed)" \
  --dpkgopt='path-exclude=/usr/share/doc/*' --dpkgopt='path-exclude=/usr/share/locale/*' \
  --customize-hook='echo "step: downloading the packages that hosts can install"' \
  --customize-hook='APT_CONFIG=$MMDEBSTRAP_APT_CONFIG apt-get install --yes --download-only \
    -o Dir::Cache::archives="$share/packages" -o APT::Sandbox::User=root $installable' \
  "$SUITE" "$root" "$@"

cd "$share/packages"
rm -rf lock partial
for deb in *.deb; do
  # apt writes an epoch as %3a, and would decode that again when it reads the repository.
  name=$(echo "$deb" | tr % _)
  [ "$name" = "$deb" ] || mv "$deb" "$name"
  dpkg-deb --field "$name"
  printf 'Filename: ./%s\nSize: %s\nSHA256: %s\n\n' "$name" "$(stat -c %s "$name")" "$(sha256sum < "$name" | cut -d ' ' -f 1)"
done > Packages

echo "step: building container images"
# image NAME PACKAGE...: BusyBox and the files of these packages, to become localhost/NAME:latest.
image() {
  name=$1 dir=$out/image-$1
  shift
  mkdir -p "$dir/usr/bin" "$dir/usr/lib" "$dir/usr/lib64" "$dir/etc" "$dir/tmp"
  chmod 1777 "$dir/tmp"
  for top in bin lib lib64; do ln -s "usr/$top" "$dir/$top"; done
  chroot "$root" dpkg-query --listfiles busybox-static "$@" | grep -E '^/usr/(bin|lib|lib64)/' | grep -v /gconv |
    cut -c 2- | tar -C "$root" --no-recursion -cf - -T - | tar -C "$dir" -xf -
  chroot "$dir" /usr/bin/busybox --install -s /usr/bin
  tar -C "$dir" -cf "$share/images/$name.tar" .
  rm -rf "$dir"
}
image busybox
image perl perl-base libc6 libcrypt1

echo "step: configuring the host image"
cp -R --no-preserve=ownership,mode "$here/files/." "$root"
mv "$root/etc/apt/sources.list" "$root/etc/apt/sources.list.online"
rm -f "$root"/etc/update-motd.d/* "$root"/etc/ssh/ssh_host_* "$root/etc/resolv.conf"
: > "$root/etc/resolv.conf"
: > "$root/etc/machine-id"
mkdir -p "$root/srv/sandbox"
cp -R "$share/packages" "$root/srv/sandbox/"
chroot "$root" apt-get update
rm -r "$root/srv/sandbox/packages"
chroot "$root" systemctl enable sandbox-setup.service
# The kernel is the machine's, so nothing here may load modules, register binary formats or trim its disks.
chroot "$root" systemctl mask systemd-modules-load.service systemd-binfmt.service fstrim.timer \
  systemd-firstboot.service console-getty.service apt-daily.timer apt-daily-upgrade.timer
# These run at every daemon-reload, and look for hardware and kernel arguments that a container does not have.
mkdir -p "$root/etc/systemd/system-generators"
for name in debug getty gpt-auto hibernate-resume run ssh system-update tpm2; do
  ln -s /dev/null "$root/etc/systemd/system-generators/systemd-$name-generator"
done

#!/bin/sh
# Builds the nspawn hosts' second image: Debian's testing release, with the programs that other systems use in place of
# Debian's. Its sh is bash, as on Fedora, and its coreutils and sudo are the Rust ones, as on Ubuntu.
#
#   build-forky-image.sh OUT [MIRROR]
set -eu
root=$1/root
here=$(dirname "$(readlink -f "$0")")

# Testing's index expires after a week, so a mirror that lags has an expired one. Its signature is checked all the same.
set -- "$@" --aptopt='Acquire::Check-Valid-Until "false"'
SUITE=forky MORE_PACKAGES='rust-coreutils sudo-rs fish tcsh' INSTALLABLE='hello tree docker-registry libnss-extrausers ignition strace dnf dnf5 rpm createrepo-c' \
  sh "$here/build-image.sh" "$@"

echo "step: replacing sh, coreutils and sudo"
cd "$root"
replace() {
  chroot . dpkg-divert --quiet --local --no-rename --add "$1" 2> /dev/null || true
  ln -sfT "$2" ".$1"
}
replace /usr/bin/sh bash
for program in usr/lib/cargo/bin/coreutils/*; do
  [ ! -e "usr/bin/${program##*/}" ] || replace "/usr/bin/${program##*/}" "/$program"
done
replace /usr/bin/sudo sudo-rs

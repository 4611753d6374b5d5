#!/bin/sh
# build.sh NAME OUT [MIRROR]: a root file system from Debian's packages, as a tar file. The packages are only unpacked.
set -eu
name=$1 out=$2
shift 2
case $name in
postgres-15) suite=bookworm packages=postgresql-15 ;;
postgres-17) suite=trixie packages=postgresql-17 ;;
valkey) suite=trixie packages=valkey-server ;;
mariadb) suite=trixie packages=mariadb-server ;;
wordpress) suite=trixie packages='wordpress wordpress-theme-twentytwentyfive php-cli php-mysql' ;;
nsd) suite=trixie packages=nsd ;;
esac

root=$(mktemp -d)
trap 'rm -rf "$root"' EXIT
chmod 0755 "$root"
mmdebstrap --quiet --mode=root --variant=extract --include="dash coreutils sed grep tar gzip libc-bin $packages" \
  --setup-hook='for top in bin sbin lib lib64; do mkdir -p "$1/usr/$top"; ln -s "usr/$top" "$1/$top"; done' \
  "$suite" "$root" "$@"
cd "$root"
rm -rf dev/* usr/share/doc usr/share/locale usr/share/man usr/lib/*/libLLVM* usr/lib/*/libz3* usr/lib/postgresql/*/lib/llvmjit* \
  usr/lib/postgresql/*/lib/bitcode
mkdir -p tmp run
chmod 1777 tmp
ln -sfT /run var/run
printf 'root:x:0:0::/root:/bin/sh\nmysql:x:999:999::/:/bin/sh\n' > etc/passwd
printf 'root:x:0:\nmysql:x:999:\n' > etc/group
tar -cf "$out.partial" .
mv "$out.partial" "$out"

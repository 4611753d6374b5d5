#!/bin/sh
# Stands in for CoreDNS: NSD serves the zones that the Corefile names, and localhost.
set -eu
[ "$1" = -conf ]
grep -q 'forward \. [0-9]' "$2"
printf '$ORIGIN localhost.\n@ 1 SOA @ @ 1 1 1 1 1\n@ 1 NS @\n@ 1 A 127.0.0.1\n' > /tmp/localhost
{
  printf 'server:\n do-ip6: no\n username: ""\n pidfile: ""\n zonelistfile: /tmp/list\n xfrdfile: ""\n zonesdir: /tmp\n'
  printf 'remote-control:\n control-enable: no\nzone:\n name: localhost\n zonefile: /tmp/localhost\n'
  while read -r first second; do
    case $first in
    file) printf 'zone:\n name: %s\n zonefile: %s\n' "$zone" "$second" ;;
    *.*) zone=$first ;;
    esac
  done < "$2"
} > /tmp/nsd.conf
exec /usr/sbin/nsd -d -c /tmp/nsd.conf

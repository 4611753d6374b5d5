coredns_dig_package: { Debian: bind9-dnsutils, RedHat: bind-utils }

#!/bin/sh
# Serves the real WordPress from the folder, and with the variables, that the official image uses.
set -eu
cd /var/www/html
[ -e index.php ] || cp -R /usr/share/wordpress/. .
rm -f wp-config.php
cat > wp-config.php << 'EOF'
<?php
foreach (['NAME', 'USER', 'PASSWORD', 'HOST'] as $key) define("DB_$key", getenv("WORDPRESS_DB_$key"));
$table_prefix = 'wp_';
require_once ABSPATH . 'wp-settings.php';
EOF
trap 'exit 0' TERM
/usr/bin/php8* -d extension=mysqlnd -d extension=mysqli -d extension=ctype -S 0.0.0.0:80 &
wait $!

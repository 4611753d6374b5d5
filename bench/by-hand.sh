#!/bin/sh
# The least that a first deploy of make-project.js's 10 apps can do, on a fresh host: no plan, no journal and no verification.
set -eu
groupadd --system clients
install -d -g clients -m 770 /srv/sockets
gid=$(getent group clients | cut -d : -f 3)
apps=$(seq -f app%02g 10)
for app in $apps; do
  groupadd --system "$app"
  useradd --system --no-create-home --gid "$app" --groups clients "$app"
  install -d -o "$app" -g "$app" -m 750 "/opt/$app/www" "/opt/$app/data"
  echo GREETING=hello > "/opt/$app/app.env"
  echo "$app" > "/opt/$app/www/index.html"
  printf '%s\n' '[Container]' Image=localhost/busybox:latest "Exec=httpd -f -h /www -p 127.0.0.1:80${app#app}" \
    "User=$(id -u "$app")" "GroupAdd=$gid" "EnvironmentFile=/opt/$app/app.env" "Volume=/opt/$app/www:/www:ro" Network=host \
    RunInit=true '[Service]' Restart=always '[Install]' WantedBy=multi-user.target > "/etc/containers/systemd/$app.container"
done
systemctl daemon-reload
for app in $apps; do systemctl start "$app"; done

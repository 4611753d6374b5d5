// The least that any deployer on Node and ssh2 could do: one connection, and one request that reads the workload's state.
//
//   floor.cjs SSH_KEY ADDRESS...
const { readFileSync } = require("node:fs");
const { Client } = require("ssh2");

const [key, ...hosts] = process.argv.slice(2);
const READ = `set -e; cd /opt; getent passwd; getent group; set -- app*/app.env app*/www/index.html /etc/containers/systemd/app*
  stat -c '%n %f %U %G' app* app*/* "$@"; sha256sum "$@"; systemctl show --property=ActiveState app*`;

for (const host of hosts) {
  const client = new Client().on("ready", () =>
    client.exec(READ, (error, channel) => {
      if (error) throw error;
      channel.resume().on("close", (status) => {
        process.exitCode ||= status;
        client.end();
      });
    }),
  );
  client.connect({ host, username: "root", privateKey: readFileSync(key) });
  client.setNoDelay(true);
}

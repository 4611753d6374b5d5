import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { NewHost } from "../backend.js";

// A new host is told its name, root's key and its address in three ways, and its image takes the one that it knows.

/** The card that leads to this machine, and the one that leads to the other hosts. */
export function macAddress(card: "uplink" | "peers", number: number): string {
  return `02:74:73:64:0${card === "uplink" ? 1 : 0}:${number.toString(16).padStart(2, "0")}`;
}

/** Writes `seed/` for cloud-init's NoCloud, `ignition.json`, and `credentials/` for systemd. */
export function writeProvisioning({ folder, number, hostname, loginKey, ignition }: NewHost, address: string): void {
  const put = (path: string, text: string): void => {
    mkdirSync(join(folder, path, ".."), { recursive: true });
    writeFileSync(join(folder, path), text, { mode: 0o600 });
  };
  const key = readFileSync(loginKey, "utf8").trim();
  const [uplink, peers] = [macAddress("uplink", number), macAddress("peers", number)];
  const networkd = {
    uplink: `[Match]\nMACAddress=${uplink}\n\n[Network]\nDHCP=ipv4\nIPv6AcceptRA=no\n`,
    peers: `[Match]\nMACAddress=${peers}\n\n[Network]\nAddress=${address}/24\nIPv6AcceptRA=no\n`,
  };

  put("credentials/system.hostname", hostname);
  put("credentials/ssh.authorized_keys.root", `${key}\n`);
  for (const [card, text] of Object.entries(networkd)) put(`credentials/network.network.70-sandbox-${card}`, text);

  const users = [{ name: "root", ssh_authorized_keys: [key] }];
  put("seed/meta-data", JSON.stringify({ "instance-id": `tsdeploy-${number}`, "local-hostname": hostname }));
  put("seed/user-data", `#cloud-config\n${JSON.stringify({ disable_root: false, users: ["default", ...users] })}\n`);
  const ethernets = {
    uplink: { match: { macaddress: uplink }, dhcp4: true },
    peers: { match: { macaddress: peers }, addresses: [`${address}/24`] },
  };
  put("seed/network-config", JSON.stringify({ version: 2, ethernets }));

  const source = (text: string): { source: string } => ({
    source: `data:;base64,${Buffer.from(text).toString("base64")}`,
  });
  const file = (path: string, mode: number, text: string): object => ({
    path,
    mode,
    overwrite: true,
    contents: source(text),
  });
  const keyfile = `[connection]\nid=sandbox\ntype=ethernet\n\n[ethernet]\nmac-address=${peers}\n\n[ipv4]\nmethod=manual\naddress1=${address}/24\n\n[ipv6]\nmethod=disabled\n`;
  const config = {
    ignition: { version: "3.0.0", config: { merge: ignition === undefined ? [] : [source(ignition)] } },
    passwd: { users: [{ name: "root", sshAuthorizedKeys: [key] }] },
    storage: {
      files: [
        file("/etc/hostname", 0o644, `${hostname}\n`),
        // Ignition puts keys in a file of its own, which only CoreOS's sshd reads by default.
        file(
          "/etc/ssh/sshd_config.d/00-sandbox.conf",
          0o600,
          "AuthorizedKeysFile .ssh/authorized_keys .ssh/authorized_keys.d/ignition\n",
        ),
        file("/etc/NetworkManager/system-connections/sandbox.nmconnection", 0o600, keyfile),
        ...Object.entries(networkd).map(([card, text]) =>
          file(`/etc/systemd/network/70-sandbox-${card}.network`, 0o644, text),
        ),
      ],
    },
  };
  put("ignition.json", JSON.stringify(config));
}

import { accessSync, constants, existsSync, readdirSync, readFileSync, realpathSync } from "node:fs";
import { availableParallelism } from "node:os";
import { dirname, join } from "node:path";
import { Problem } from "../../common/diagnostic.js";
import type { PlacedHost } from "../backend.js";
import { findProgram } from "../machine.js";
import { macAddress } from "./provision.js";

const ARM = process.arch === "arm64";
export const QEMU = ARM ? "qemu-system-aarch64" : "qemu-system-x86_64";

export type Accelerator = "kvm" | "hvf" | "tcg";

/** The hardware's help, where this user may have it. Without it QEMU emulates the processor, about ten times slower. */
export function accelerator(): Accelerator {
  if (process.env.TSDEPLOY_SANDBOX_EMULATE === "1") return "tcg";
  if (process.platform === "darwin") return "hvf";
  try {
    accessSync("/dev/kvm", constants.R_OK | constants.W_OK);
    return "kvm";
  } catch {
    return "tcg";
  }
}

/** An ARM machine has no firmware built in. These are the places of QEMU's own, Debian's and Fedora's. */
function armFirmware(): string {
  const own = join(dirname(realpathSync(findProgram(QEMU) ?? "/")), "../share/qemu/edk2-aarch64-code.fd");
  const found = [own, "/usr/share/qemu-efi-aarch64/QEMU_EFI.fd", "/usr/share/edk2/aarch64/QEMU_EFI.fd"].find(
    existsSync,
  );
  if (found) return found;
  throw new Problem("sandbox", "QEMU has no firmware for ARM", { hint: "install qemu-efi-aarch64, or edk2-aarch64" });
}

function memoryMegabytes(): number {
  const given = process.env.TSDEPLOY_SANDBOX_MEMORY || "2048";
  if (/^[1-9]\d{2,5}$/.test(given)) return Number(given);
  throw new Problem("sandbox", `TSDEPLOY_SANDBOX_MEMORY is "${given}"`, {
    hint: "give a number of megabytes, such as 4096",
  });
}

/** QEMU runs in the host's folder, so no path of the user's is among its options, where a comma would end it. */
export function qemuArguments(
  { folder, number, port }: PlacedHost,
  online: boolean,
  switchPort: number,
  accel: Accelerator,
): string[] {
  const credentials = readdirSync(join(folder, "credentials")).map((name) => [
    "-smbios",
    `type=11,value=io.systemd.credential.binary:${name}=${readFileSync(join(folder, "credentials", name), "base64")}`,
  ]);
  // The switch finds each host at the UDP port that has the number of its TCP port.
  const cards = {
    uplink: `user,ipv6=off,restrict=${online ? "off" : "on"},hostfwd=tcp:127.0.0.1:${port}-:22`,
    peers: `socket,udp=127.0.0.1:${switchPort},localaddr=127.0.0.1:${port}`,
  };
  return [
    [
      "-machine",
      ARM ? "virt" : "q35,graphics=off",
      "-accel",
      accel,
      ...(accel === "tcg" ? [] : ["-accel", "tcg"]),
      "-cpu",
      "max",
    ],
    ARM ? ["-bios", armFirmware()] : [],
    ["-smp", String(Math.min(2, availableParallelism())), "-m", String(memoryMegabytes())],
    ["-nodefaults", "-display", "none", "-serial", "file:log", "-device", "virtio-rng-pci"],
    ["-drive", "file=disk.qcow2,format=qcow2,if=none,id=disk", "-device", "virtio-blk-pci,drive=disk,bootindex=1"],
    [
      "-blockdev",
      "driver=vvfat,node-name=seed,dir=seed,label=CIDATA,read-only=on",
      "-device",
      "virtio-blk-pci,drive=seed",
    ],
    ["-fw_cfg", "name=opt/com.coreos/config,file=ignition.json"],
    ...credentials,
    ...(["uplink", "peers"] as const).map((card) => [
      ...["-netdev", `${cards[card]},id=${card}`],
      ...["-device", `virtio-net-pci,netdev=${card},mac=${macAddress(card, number)},romfile=`],
    ]),
  ].flat();
}

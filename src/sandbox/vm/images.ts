import { realpathSync } from "node:fs";
import { join } from "node:path";
import { Problem } from "../../common/diagnostic.js";
import type { Progress } from "../backend.js";
import { ensureBuilt } from "../image.js";
import { findProgram, run, userFolder } from "../machine.js";

/** The least size of a host's disk. Cloud images are small, and grow into the room that they find. */
const DISK_BYTES = 16 * 1024 ** 3;
export const DEBIAN_RECIPE: readonly string[] = ["build-vm-image.sh", "build-image.sh", "make-disk.sh"];

/** Gives the folder that a recipe for virtual machines has built. A user builds as root of a user namespace. */
export function ensureVmBuild(scripts: readonly string[], progress: Progress): Promise<string> {
  const namespaces = process.getuid?.() === 0 ? ["--mount"] : ["--map-auto", "--map-root-user", "--mount"];
  return ensureBuilt(join(userFolder("CACHE"), "vm"), scripts, namespaces, progress);
}

/** The disk of Debian that hosts boot by default. */
export async function debianImage(progress: Progress): Promise<string> {
  const hint = "or give --image FILE, such as Debian's or Fedora's cloud image, or Fedora CoreOS's image for QEMU";
  if (process.platform !== "linux" || process.arch !== "x64")
    throw new Problem("sandbox", "Debian's image can be built only on Linux, on x86-64", { hint: hint.slice(3) });
  const needed = { mmdebstrap: "mmdebstrap", ...(process.getuid?.() !== 0 && { newuidmap: "uidmap" }) };
  try {
    return join(await ensureVmBuild(DEBIAN_RECIPE, progress), "disk.qcow2");
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    const missing = Object.entries(needed).flatMap(([program, name]) => (findProgram(program) ? [] : name));
    const cause =
      missing.length > 0
        ? `install ${missing.join(" and ")}`
        : "it needs a Debian mirror, and a range for you in /etc/subuid";
    throw new Problem("sandbox", "Debian's image could not be built", {
      output: error.details.output,
      hint: `${cause}; ${hint}`,
    });
  }
}

interface ImageInfo {
  readonly format: string;
  readonly "virtual-size": number;
}

/** Checks that a file is a disk that QEMU can boot from an overlay, and gives its real path. */
export async function inspectImage(path: string): Promise<ImageInfo & { readonly path: string }> {
  const refuse = (why: string, output?: string): Problem =>
    new Problem("sandbox", `${path} ${why}`, {
      output,
      hint: "give a qcow2 disk image; unpack one that ends in .xz or .gz first",
    });
  let real: string;
  try {
    real = realpathSync(path);
  } catch {
    throw refuse("does not exist");
  }
  const text = await run("qemu-img", "info", "--output=json", "--force-share", real).catch((error: Problem) => {
    throw refuse("cannot be read as a disk image", error.details.output);
  });
  const info = JSON.parse(text) as ImageInfo;
  // QEMU calls any file that it does not know "raw".
  if (info.format !== "qcow2") throw refuse("is not a qcow2 image");
  return { ...info, path: real };
}

/** Makes a host's disk, which keeps only its differences from the image. The image itself is never written. */
export async function createOverlay(image: string, disk: string): Promise<void> {
  const { path, "virtual-size": size } = await inspectImage(image);
  await run(
    "qemu-img",
    "create",
    "-q",
    "-f",
    "qcow2",
    "-F",
    "qcow2",
    "-b",
    path,
    disk,
    String(Math.max(size, DISK_BYTES)),
  );
}

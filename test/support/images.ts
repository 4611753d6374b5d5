import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { packageRoot } from "../../src/common/package-root.js";
import { mirror } from "../../src/sandbox/image.js";
import { exclusively } from "../../src/sandbox/machine.js";
import { exec } from "./project.js";

const RECIPES = join(packageRoot, "test/roles/images");
const BUILD = join(RECIPES, "build.sh");
const CACHE = join(
  "/var/cache/tsdeploy/test-images",
  createHash("sha256").update(readFileSync(BUILD)).digest("hex").slice(0, 12),
);

function built(name) {
  const path = join(CACHE, `${name}.tar`);
  return exclusively(`test-image-${name}`, async () => {
    if (existsSync(path)) return path;
    mkdirSync(CACHE, { recursive: true });
    const { status, output } = await exec("sh", [BUILD, name, path, ...(await mirror())]);
    if (status !== 0) throw new Error(`cannot build ${name}: ${output}`);
    return path;
  });
}

/** A script's start, that runs the rest as a user with its own Podman and manager. */
export const asUser = (user) =>
  `cd /; runuser -u ${user} -- env -i PATH=/usr/bin HOME=/home/${user} XDG_RUNTIME_DIR=/run/user/$(id -u ${user})`;

/** Gives a host an image. `from` is one of build.sh's, or of the sandbox's own; `entry` is a script beside build.sh. */
export async function loadImage(host, tag, { from, entry = undefined, changes = [], user = "root" }) {
  const archive = `/var/tmp/${tag.replace(/\W/g, "-")}.tar`;
  if (["perl", "busybox"].includes(from)) await host.sh(`cp /srv/sandbox/images/${from}.tar ${archive}`);
  else await host.upload(await built(from), archive);
  if (entry) {
    await host.upload(join(RECIPES, entry), `${archive}.entry`);
    await host.sh(`tar -rf ${archive} -P --mode=0755 --transform='s,.*,./entry,' ${archive}.entry`);
  }
  const all = ["ENV PATH=/usr/bin:/usr/sbin", ...(entry ? ['ENTRYPOINT ["/entry"]'] : []), ...changes];
  await host.sh(`${user === "root" ? "" : asUser(user)} podman import --quiet ${all.map((each) => `--change '${each}'`).join(" ")} ${archive} ${tag}
    rm ${archive}`);
  return tag;
}

export function loadStandIn(host, program, user = "root") {
  return loadImage(host, `localhost/${program}:stand-in`, {
    from: "perl",
    entry: "stand-in.pl",
    changes: [`ENV STAND_IN=${program}`],
    user,
  });
}

import fc from "fast-check";

export const SOUND = {
  "web.container": ["[Container]", "Image=app.image", "Pod=shop.pod", "Volume=data.volume:/data"],
  "sub/db.container": [
    "[Unit]",
    "Description=db",
    "[Container]",
    "Image=localhost/db",
    "Network=net.network",
    "[Service]",
    "Restart=always",
  ],
  "job@.container": ["[Container]", "Image=made.build"],
  "shop.pod": ["[Pod]", "Network=net.network"],
  "net.network": ["[Network]", "Subnet=10.0.0.0/24"],
  "data.volume": ["[Volume]"],
  "app.image": ["[Image]", "Image=localhost/app"],
  "made.build": ["[Build]", "ImageTag=localhost/made", "SetWorkingDirectory=unit"],
  "play.kube": ["[Kube]", "Yaml=play.yml"],
  "web.container.d/a.conf": ["[Container]", "Label=a=b"],
  "container.d/all.conf": ["[Container]"],
};
const VALUES = [
  "",
  "x",
  '"x"',
  "true",
  "80",
  "yaml",
  "file",
  "unit",
  "image",
  "auto",
  "manual",
  "keep-id",
  "1 2",
  "/abs",
  "%h/x",
  "type=volume,dst=/x",
  "type=artifact,dst=/x",
  "net.network",
  "no.network",
  "db.container",
  "db.container:x",
  "job@.container",
  "shop.pod",
  "no.pod",
  "no.image",
  "app.image",
  "no.volume:/x",
  "data.volume:/x",
  "type=tmpfs,dst=/x",
  "type=volume,src=no.volume,dst=/x",
];
const FAVOURITES = [
  "Image",
  "Rootfs",
  "Pod",
  "Network",
  "Volume",
  "Mount",
  "ServiceName",
  "Group",
  "User",
  "Gateway",
  "Subnet",
  "IPRange",
  "Driver",
  "Device",
  "Type",
  "Options",
  "File",
  "ImageTag",
  "SetWorkingDirectory",
  "Yaml",
  "RemapUsers",
  "RemapUid",
  "UserNS",
  "ExposeHostPort",
];
const LINES = [
  "stray words",
  "=x",
  "[Broken",
  "[]",
  "# note \\",
  "; note",
  "",
  "Label=a \\",
  "  Label = spaced",
  "[Service]\nType=simple",
  "[Service]\nType=oneshot",
  "[Service]\nKillMode=process",
  "[Service]\nKillMode=mixed",
  "[Quadlet]\nNope=1",
  "[Quadlet]\nDefaultDependencies=no",
  "[Other]\nNope=1",
  "image=x",
  "[Unit]\nAfter=db.container",
  "[Unit]\nOnFailure=no.container",
  "ReloadCmd=x\nReloadSignal=HUP",
  "SetWorkingDirectory=yaml\nYaml=more.yml",
  "Imgae=x",
];

const mutation = ({ keysOf, sectionOf, sourceNamed }) =>
  fc.constantFrom(...Object.keys(SOUND)).chain((path) => {
    const keys = [...keysOf(sectionOf(sourceNamed(path, true).type)).keys()];
    const key = fc.oneof(
      fc.constantFrom(...keys),
      fc.constantFrom(...keys.filter((each) => FAVOURITES.includes(each))),
    );
    const line = fc.oneof(
      { weight: 3, arbitrary: fc.tuple(key, fc.constantFrom(...VALUES)).map((pair) => pair.join("=")) },
      fc.constantFrom(...LINES),
    );
    return fc.record({
      path: fc.constant(path),
      line,
      at: fc.nat(9),
      kind: fc.constantFrom(...Array(7).fill("insert"), "drop line", "drop file"),
    });
  });

function mutate(mutations) {
  const files = structuredClone(SOUND);
  for (const { path, line, at, kind } of mutations.filter(
    (each) => each.line !== "ServiceName=" && !/^ServiceName=.*[/ ]/.test(each.line),
  )) {
    if (kind === "drop file") delete files[path];
    else if (kind === "drop line") files[path]?.splice(at % files[path].length, 1);
    else files[path]?.splice(at, 0, line);
  }
  return Object.fromEntries(Object.entries(files).map(([path, lines]) => [path, `${lines.join("\n")}\n`]));
}

/** Sets of units with a few faults each. `quadlet` has the three functions of the product that say which keys there are. */
export function mutatedSets(quadlet, options) {
  return fc.sample(fc.noBias(fc.array(mutation(quadlet), { minLength: 1, maxLength: 3 })), options).map(mutate);
}

import { posix } from "node:path";
import type { Resource } from "../config.js";
import { nodesOf, resourcesOf } from "../config.js";
import { fromDataUrl } from "../data-url.js";
import type { ButaneDraft } from "../draft.js";
import { keyOf, siblingsOf } from "../merge.js";
import { needsVersion } from "../read.js";
import { checkDisks } from "./disks.js";

/** The minor version of fcos that brought each kind of URL. */
const SCHEMES = new Map([
  ["http", 0],
  ["https", 0],
  ["tftp", 0],
  ["s3", 0],
  ["data", 0],
  ["gs", 2],
  ["arn", 5],
]);

/** Ignition's own rules, for the config with all that we have added to it. */
export function checkExpanded(draft: ButaneDraft): void {
  const { config } = draft;
  checkRepeats(config, draft);
  for (const { resource, required } of resourcesOf(config)) checkResource(resource, required === true, draft);
  checkNodes(draft);
  checkUnits(draft);
  checkDisks(draft);
  const { proxy } = config.ignition ?? {};
  if (proxy?.https_proxy?.startsWith("http:"))
    draft.warn(proxy, "https_proxy", "HTTPS would go to this proxy in the clear");
}

function checkRepeats(part: object, draft: ButaneDraft): void {
  const seen = new Set<string>();
  for (const [name, value] of Object.entries(part)) {
    if (typeof value !== "object" || ["boot_device", "grub", "ssh_authorized_keys_local"].includes(name)) continue;
    for (const [index, entry] of Array.isArray(value) ? value.entries() : []) {
      const key = keyOf(name, entry);
      const shown = key?.startsWith("data:") || name === "ssh_authorized_keys" ? "this entry" : key;
      if (key !== undefined && seen.has(`${siblingsOf(name)} ${key}`))
        draft.error(
          typeof entry === "object" ? entry : value,
          typeof entry === "object" ? undefined : index,
          `${shown} is there twice`,
        );
      seen.add(`${siblingsOf(name)} ${key}`);
    }
    for (const each of [value].flat()) if (typeof each === "object") checkRepeats(each, draft);
  }
}

function checkResource(resource: Resource, required: boolean, draft: ButaneDraft): void {
  const { source, http_headers = [], verification } = resource;
  const scheme = /^([a-z][a-z\d+.-]*):/i.exec(source ?? "")?.[1]?.toLowerCase() ?? "";
  const since = SCHEMES.get(scheme);
  const refuse = (message: string, hint?: string): void => draft.error(resource, "source", message, hint);
  if (!source) {
    if (required || verification?.hash !== undefined) refuse("this needs a source, inline or local");
  } else if (since === undefined)
    refuse("this is no URL that Ignition can fetch", `it takes ${[...SCHEMES.keys()].join(", ")}`);
  else if (since > draft.level) refuse(`this version has no ${scheme}: URLs`, needsVersion(draft, since));
  else if (scheme === "data" && !fromDataUrl(source)) refuse("this data URL is malformed", "inline takes plain text");
  else if (scheme === "arn" && !/^arn:[^:]*:s3:[^:]*:[^:]*:(accesspoint\/.*\/|(?!accesspoint\/).*\/)/.test(source))
    refuse("this is no ARN of an object in S3");
  else if (/^(s3|arn)$/.test(scheme) && /[?&]versionId=?(&|$)/.test(source)) refuse("its versionId is empty");
  else if (/^\w+:\/\/[^/]*[\s]|[\0-\x1f]/.test(source) && scheme !== "data")
    refuse("this URL has a character that it may not");
  if (http_headers.length > 0 && !scheme.startsWith("http"))
    draft.error(resource, "http_headers", "http_headers needs an http or https source");
  if (draft.level === 0 && verification?.hash?.startsWith("sha256"))
    draft.error(verification, "hash", "this version has only sha512", needsVersion(draft, 1));
}

function checkNodes(draft: ButaneDraft): void {
  const { files = [], directories = [], links = [] } = draft.config.storage ?? {};
  for (const node of nodesOf(draft.config)) {
    const through = links.find(({ path }) => node.path.startsWith(`${path}/`));
    if (through) draft.error(node, "path", `${node.path} is below the link ${through.path}`, "name the link's target");
    if (!node.path.startsWith("/")) draft.error(node, "path", `${node.path} is not absolute`);
    if ((node.mode ?? 0) & 0o7000 && draft.level < 7)
      draft.warn(node, "mode", "this version ignores the setuid, setgid and sticky bits", needsVersion(draft, 7));
    for (const key of ["user", "group"] as const)
      if (node[key]?.id !== undefined && node[key].name) draft.error(node, key, "give an id or a name, not both");
  }
  for (const file of files)
    if (file.overwrite && file.contents?.source === undefined)
      draft.error(file, "overwrite", "overwrite needs contents");
  for (const link of links) {
    const { target, hard, user = {}, group = {} } = link;
    if (!target && draft.level >= 4) draft.error(link, undefined, "a link needs a target");
    if (hard && directories.some(({ path }) => path === posix.resolve(link.path, target ?? "")))
      draft.error(link, "hard", "a hard link cannot point to a folder");
    if (hard && Object.keys({ ...user, ...group }).length > 0)
      draft.warn(link, link.user ? "user" : "group", "a hard link has its target's owner, so this is ignored");
  }
}

function checkUnits(draft: ButaneDraft): void {
  const { units = [] } = draft.config.systemd ?? {};
  const nodes = new Map(nodesOf(draft.config).map((node) => [node.path, node]));
  for (const unit of units) {
    for (const part of [unit, ...(unit.dropins ?? [])].filter(({ contents }) => contents)) {
      const path = `/etc/systemd/system/${unit.name}${part === unit ? "" : `.d/${part.name}`}`;
      const clash = nodes.get(path);
      if (clash) draft.error(clash, "path", `${path} is under systemd too`);
      const fault = faultIn(part.contents ?? "");
      if (fault) draft.error(part, part.contents_local ? "contents_local" : "contents", `this is no unit: ${fault}`);
    }
    const { contents } = unit.contents
      ? unit
      : (units.find(({ name }) => name === unit.name.replace(/@.+\.service$/, "@.service")) ?? unit);
    if (
      unit.enabled &&
      contents &&
      /^[^#;\n]*=/m.test(contents) &&
      !/^\s*\[Install\]\s*\n(\s*[#;].*\n|\s*\n)*\s*[^[\s#;].*=/m.test(contents)
    )
      draft.warn(
        unit,
        "enabled",
        `${unit.name} has no [Install], so enabling it does nothing`,
        "add [Install] with WantedBy=multi-user.target",
      );
  }
}

/** Ignition passes over what comes before the first section. */
function faultIn(text: string): string | undefined {
  if (text.split("\n").some((line) => Buffer.byteLength(line) >= 2048)) return "a line has 2048 bytes or more";
  const lines = text
    .replace(/\\\r?\n/g, " ")
    .split("\n")
    .map((line) => line.trim())
    .filter((line) => !/^([#;]|$)/.test(line));
  const start = lines.findIndex((line) => line.startsWith("["));
  const odd = lines
    .slice(start < 0 ? lines.length : start)
    .find((line) => (line.startsWith("[") ? !/^\[[^\]]*\]$/.test(line) : !line.includes("=")));
  return odd === undefined ? undefined : "it has a line that is neither [Section] nor key=value";
}

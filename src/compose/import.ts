import { basename, dirname, join } from "node:path";
import { stringify } from "yaml";
import { type Diagnostic, Diagnostics, Problem } from "../common/diagnostic.js";
import { position, whole } from "../common/source.js";
import { isMap } from "../common/value.js";
import { kindOf, readText } from "../project/text-file.js";
import { parseYaml } from "../project/yaml.js";
import { append, Draft, type RoleFile } from "./draft.js";
import { leaveOutUnused } from "./resources.js";
import { translateService } from "./service.js";
import { parseDotenv, Variables } from "./variables.js";

export type { RoleFile };

/** The files of a role that runs what a Compose file does. All that it leaves out is a warning, with its line. */
export function importCompose(
  path: string,
  role: string,
  pod: boolean,
): { files: RoleFile[]; diagnostics: Diagnostic[] } {
  const diagnostics = new Diagnostics();
  const source = readText(path);
  const compose = parseYaml(source, diagnostics, true);
  const services = compose.get("services");
  if (!isMap(services?.value) || services.entries.size === 0)
    throw new Problem("compose", "this file has no map of services", {
      span: services?.keySpan ?? { ...whole(source), end: 0 },
    });
  const dotenv = join(dirname(path), ".env");
  const variables = new Variables(role, kindOf(dotenv) === "file" ? parseDotenv(readText(dotenv).text) : new Map());
  const draft = new Draft(role, compose, dirname(path), variables, diagnostics, pod);

  draft.leaveOutOthers(compose, ["version", "name", "services", "networks", "volumes", "secrets"], "");
  if (draft.pod)
    draft.addQuadlet("Create the pod", `${role}.pod`, { Pod: draft.pod, Install: { WantedBy: "default.target" } });
  for (const [name, node] of services.entries) diagnostics.attempt(() => translateService(name, node, draft));
  if (draft.pod) {
    append(draft.pod, "PodmanArgs", "--exit-policy=continue");
    const inside = ((draft.pod.PublishPort ?? []) as string[]).map((port) => port.split(":").at(-1));
    const shared = inside.find((port, index) => inside.indexOf(port) !== index);
    if (shared)
      diagnostics.warn(
        "pod-port",
        `the port ${shared} is published twice, and in a pod only one container can listen on it`,
        { span: services.keySpan },
      );
  }
  leaveOutUnused(draft);

  const left = diagnostics.all
    .filter(({ code }) => code === "not-translated")
    .sort((a, b) => (a.span?.start ?? 0) - (b.span?.start ?? 0));
  const files = [
    ...roleFiles(draft, diagnostics),
    { path: "README.md", content: readme(role, basename(path), left) },
    ...draft.files,
  ];
  return { files, diagnostics: diagnostics.all };
}

function roleFiles({ role, tasks, checks, variables }: Draft, diagnostics: Diagnostics): RoleFile[] {
  const yaml = (data: unknown): string =>
    stringify(data, { version: "1.1", lineWidth: 0, aliasDuplicateObjects: false });
  const found = [...variables.found];
  const values = (secret: boolean) =>
    Object.fromEntries(
      found
        .filter(([, each]) => each.secret === secret && each.value !== undefined)
        .map(([name, { value }]) => [name, value]),
    );
  const required = found.filter(([, { value }]) => value === undefined).map(([name]) => name);
  const properties = Object.fromEntries(
    found.filter(([, { secret }]) => secret).map(([name]) => [name, { secret: true }]),
  );
  if (required.length > 0)
    diagnostics.warn("required", `set these in the inventory, for they have no default: ${required.join(", ")}`);
  const secrets = Object.keys(values(true));
  if (secrets.length > 0) {
    diagnostics.warn("secrets", `roles/${role}/defaults/main/secrets.yml holds ${secrets.join(", ")}`, {
      hint: `keep it out of version control, or use '{{password "NAME"}}'`,
    });
  }
  const schema = {
    ...(required.length > 0 && { required }),
    ...(Object.keys(properties).length > 0 && { properties }),
  };
  const parts: [string, object, boolean?][] = [
    ["defaults/main.yml", values(false)],
    ["defaults/main/secrets.yml", values(true), true],
    ["checks/main.yml", checks],
    ["meta/main.yml", Object.keys(schema).length > 0 ? { schema } : {}],
  ];
  return [
    { path: "tasks/main.yml", content: tasks.map((task) => yaml([task])).join("\n") },
    ...parts
      .filter(([, data]) => Object.keys(data).length > 0)
      .map(([path, data, secret]) => ({ path, content: yaml(data), secret })),
  ];
}

function readme(role: string, file: string, left: readonly Diagnostic[]): string {
  const rows = left.map(
    ({ span, message, hint }) => `- Line ${span ? position(span).line : 1}: ${message}${hint ? ` (${hint})` : ""}.\n`,
  );
  return `# ${role}\n\nImported from \`${file}\`.\n${rows.length > 0 ? `\n## Not translated\n\n${rows.join("")}` : ""}`;
}

import { basename, join } from "node:path";
import { parse } from "yaml";
import { displayPath, kindOf, readText } from "../text-file.js";

const FILES = ["requirements", "roles/requirements", "collections/requirements", "meta/requirements"].flatMap(
  (stem) => [`${stem}.yml`, `${stem}.yaml`],
);

function namesIn(path: string): string[] {
  try {
    const data: unknown = parse(readText(path).text, { logLevel: "error" });
    const entries: unknown[] = Array.isArray(data) ? data : Object.values(data ?? {}).flat();
    return entries.map((entry) => {
      const { name, src, role } =
        typeof entry === "object"
          ? (entry as Record<string, unknown>)
          : { name: undefined, src: entry, role: undefined };
      return String(name ?? role ?? basename(String(src).replace(/,.*/, ""), ".git"));
    });
  } catch {
    // It is read only to improve an error.
    return [];
  }
}

/** The command that installs a role or a module, if a requirements file in one of the folders lists it or its collection. */
export function installCommand(name: string, folders: Iterable<string>): string | undefined {
  const path = [...folders]
    .flatMap((folder) => FILES.map((file) => join(folder, file)))
    .find(
      (each) =>
        kindOf(each) === "file" && namesIn(each).some((listed) => name === listed || name.startsWith(`${listed}.`)),
    );
  return path && `ansible-galaxy install -r ${displayPath(path)}`;
}

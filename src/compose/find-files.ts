import { basename, dirname, join, resolve } from "node:path";
import { Problem } from "../common/diagnostic.js";
import { displayPath, kindOf, readText } from "../project/text-file.js";
import { parseDotenv } from "./dotenv.js";

/** Both lists are in the order in which Compose looks. */
const NAMES = ["compose.yaml", "compose.yml", "docker-compose.yml", "docker-compose.yaml"];
const OVERRIDES = [
  "compose.override.yml",
  "compose.override.yaml",
  "docker-compose.override.yml",
  "docker-compose.override.yaml",
];

/** The files to merge. Several are taken as given. A folder, or one file with a standard name, brings the override file beside it. */
export function findComposeFiles(given: readonly string[], override: boolean): string[] {
  const [first = resolve("."), ...rest] = given.map((path) => resolve(path));
  if (rest.length > 0) return [first, ...rest];
  const isFolder = kindOf(first) === "folder";
  const folder = isFolder ? first : dirname(first);
  const listed = isFolder ? listedIn(join(folder, ".env")) : undefined;
  if (listed) return listed.split(":").map((name) => resolve(folder, name));
  const find = (names: readonly string[]): string | undefined =>
    names.map((name) => join(folder, name)).find((path) => kindOf(path) === "file");
  const main = isFolder ? find(NAMES) : first;
  if (!main)
    throw new Problem("usage", `there is no Compose file in ${displayPath(folder)}`, {
      hint: `name the file, or call it one of ${NAMES.join(", ")}`,
    });
  const extra = override && NAMES.includes(basename(main)) ? find(OVERRIDES) : undefined;
  return extra ? [main, extra] : [main];
}

function listedIn(dotenv: string): string | undefined {
  if (kindOf(dotenv) !== "file") return undefined;
  return parseDotenv(readText(dotenv)).findLast(({ name }) => name === "COMPOSE_FILE")?.written;
}

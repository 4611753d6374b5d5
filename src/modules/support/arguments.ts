import { Problem } from "../../common/diagnostic.js";

/** Refuses arguments that rule each other out. */
export function atMostOne<Args>(args: Args, ...keys: (keyof Args & string)[]): void {
  const given = keys.filter((key) => args[key] !== undefined);
  if (given.length > 1) throw new Problem("arguments", `give ${given.join(" or ")}, not both`);
}

/** Where Ansible takes a list, it also takes "a,b". */
export function commaList(items: readonly string[] = []): string[] {
  return items
    .flatMap((each) => each.split(","))
    .map((each) => each.trim())
    .filter(Boolean);
}

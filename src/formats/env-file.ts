import { Problem } from "../common/diagnostic.js";
import { toText, Unknown, type ValueMap } from "../common/value.js";

export type EnvFormat = "podman" | "systemd";

/** Podman reads with Go's line scanner, which gives up at this length. */
const PODMAN_LINE = 65_535;

/** Podman takes the rest of the line as it stands, quotes included. systemd unquotes. */
export function formatEnvFile(vars: ValueMap, format: EnvFormat): string {
  const lines = Object.entries(vars).map(([name, value]) => {
    const refuse = (why: string, hint?: string): never => {
      throw new Problem("env-value", `the variable ${JSON.stringify(name)} ${why}`, { hint });
    };
    if (!(format === "podman" ? /^[A-Za-z_][\w.-]*$/ : /^[A-Za-z_]\w*$/).test(name)) refuse("has no valid name");
    const text = toText(value);
    if (text.includes("\0")) refuse("holds a NUL character");
    if (format === "systemd") {
      const plain = value instanceof Unknown || /^[\w@%+=:,./-]*$/.test(text);
      return `${name}=${plain ? text : `"${text.replace(/["\\$`]/g, "\\$&")}"`}\n`;
    }
    if (/[\n\r]/.test(text)) {
      refuse(
        "holds a line break, which Podman's env files cannot",
        "use the trim helper, or Environment in the Quadlet's sections",
      );
    }
    if (Buffer.byteLength(`${name}=${text}`) > PODMAN_LINE) refuse("is longer than the 64 KiB that Podman reads");
    return `${name}=${text}\n`;
  });
  return lines.join("");
}

import { BeyondUs } from "../../support/beyond-us.js";
import type { ObjectArgs } from "./object-module.js";
import { type QuadletTable, quadletText } from "./quadlet-text.js";

/** Refuses a container or a pod that no unit would run, and shows the same task as a Quadlet. */
export function requireUnit(table: QuadletTable, args: ObjectArgs): void {
  const { name, state, restart_policy } = args;
  if (state === "quadlet" || state === "absent") return;
  const unit = `${quadletText(table, { ...args, quadlet_options: restart_policy ? [] : ["", "[Service]", "Restart=on-failure"] }, true)}\n[Install]\nWantedBy=default.target`;
  throw new BeyondUs(
    "unsupported",
    `the ${table.type} ${name} would run with no unit, so nothing could verify it or bring it back`,
    {
      output: `- quadlet:\n    name: ${name}.${table.type}\n    content: |\n${unit.replace(/^(?=.)/gm, "      ")}`,
      hint: "use this task in its place, or give state: quadlet and start the service with the module systemd",
    },
  );
}

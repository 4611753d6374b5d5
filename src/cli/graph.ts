import { graphOf } from "../commands/graph.js";
import type { GraphNode } from "../report/report.js";
import type { Invocation } from "./flags.js";
import { out } from "./output/terminal.js";
import { conclude, loadProject } from "./run-hosts.js";

const SHAPES: Record<GraphNode["kind"], readonly [string, string]> = {
  role: ["[", "]"],
  fact: ["[/", "/]"],
  service: ["([", "])"],
};

export function run(invocation: Invocation): number {
  const { report, graph } = graphOf(loadProject(invocation), invocation.flags);
  return conclude(report.ok ? { ...report, graph } : report, invocation, {
    body() {
      out.line("flowchart LR");
      for (const [index, { kind, name }] of graph.nodes.entries()) {
        const label = name.replace(/[^\p{L}\p{N} _.@-]/gu, (char) => `#${char.codePointAt(0)};`);
        out.line(`  n${index}${SHAPES[kind][0]}"${label}"${SHAPES[kind][1]}`);
      }
      for (const [from, to] of graph.edges) out.line(`  n${from} --> n${to}`);
    },
  });
}

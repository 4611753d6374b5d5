import { type ValidateOptions, Validation } from "../fleet/validation.js";
import { showUnit, unitSourceAt } from "../formats/quadlet/names.js";
import { describeServices } from "../formats/quadlet/unit-set.js";
import { unitNamed } from "../host/probes/units.js";
import { serviceDefinedBy, textOf } from "../plan/resources/resource.js";
import type { Step } from "../plan/step.js";
import type { Project, Role } from "../project/model.js";
import type { Graph, GraphNode, Report } from "../report/report.js";
import type { Exporter } from "../variables/run-inventory.js";

/** How the selected hosts' roles, facts and services depend on each other, as far as can be told with no connection. */
export function graphOf(project: Project, options: ValidateOptions): { report: Report; graph: Graph } {
  const drawing = new Drawing();
  const validation = new Validation(project, options, { onPlan: (_, { steps }) => drawServices(steps, drawing) });
  for (const host of validation.hosts)
    for (const play of host.plays)
      for (const role of play.roles.filter((each) => validation.run?.selection.runs(each)))
        drawRole(role, host.exportersIn(play), drawing);
  return { report: validation.report(), graph: drawing.graph };
}

class Drawing {
  readonly graph: Graph = { nodes: [], edges: [] };
  private readonly indexes = new Map<string, number>();
  private readonly linked = new Set<string>();

  node(kind: GraphNode["kind"], name: string): number {
    const index = this.indexes.get(`${kind} ${name}`) ?? this.graph.nodes.push({ kind, name }) - 1;
    this.indexes.set(`${kind} ${name}`, index);
    return index;
  }

  /** A role that another brings in is drawn as part of that one. */
  role(role: Role): number {
    return role.parent ? this.role(role.parent) : this.node("role", role.name);
  }

  link(from: number, to: number): void {
    if (from === to || this.linked.has(`${from} ${to}`)) return;
    this.linked.add(`${from} ${to}`);
    this.graph.edges.push([from, to]);
  }
}

function drawRole(role: Role, exporters: ReadonlyMap<string, Exporter>, drawing: Drawing): void {
  const own = drawing.role(role);
  for (const dependency of role.dependencies) drawing.link(drawing.role(dependency), own);
  for (const fact of role.exports.keys()) drawing.link(own, drawing.node("fact", fact));
  for (const { value } of [...role.requires, ...role.wants]) {
    const exporter = exporters.get(String(value));
    if (!exporter || drawing.role(exporter.role) === own) continue;
    drawing.link(drawing.role(exporter.role), drawing.node("fact", String(value)));
    drawing.link(drawing.node("fact", String(value)), own);
  }
}

function drawServices(steps: readonly Step[], drawing: Drawing): void {
  const service = (unit: string): number => drawing.node("service", showUnit(unit));
  const texts = new Map<string, string>();
  for (const { role: owner, files, queries } of steps) {
    const present = files.filter(({ path, content }) => content !== null && unitSourceAt(path));
    for (const { path, content } of present) texts.set(path, textOf(content ?? ""));
    const named = queries.filter(({ probe }) => probe === unitNamed().probe).map(({ key }) => key);
    for (const unit of [...named, ...present.flatMap((file) => serviceDefinedBy(file) ?? [])].map(service))
      if (owner) drawing.link(drawing.role(owner), unit);
  }
  for (const { name, follows } of describeServices(texts).values())
    for (const needed of follows) drawing.link(service(needed), service(name));
}

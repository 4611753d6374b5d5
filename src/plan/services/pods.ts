import { parseAllDocuments } from "yaml";
import { bareName, homeOf } from "../../formats/quadlet/names.js";
import { containerName, type Service } from "../../formats/quadlet/unit-set.js";
import { lines, type Script } from "../../formats/shell.js";
import { removePods } from "../../host/container-scripts.js";
import { inManager } from "../../host/manager.js";
import { containersIn } from "../../host/probes/containers.js";
import { contentOf } from "../../host/probes/paths.js";
import type { View } from "../view.js";
import type { Services } from "./restarts.js";

/** The names of the pods that a unit's start makes. */
export function podsOf(service: Service, view: View): string[] {
  if (service.type !== "kube") return service.type === "pod" ? [containerName(service)] : [];
  return view
    .seeAll(service.reads.map((path) => contentOf(path)))
    .flatMap((text) => (Buffer.isBuffer(text) ? [...parseAllDocuments(text.toString())] : []))
    .flatMap((document) => {
      const [kind, name] = [String(document.get("kind")), document.getIn(["metadata", "name"])];
      return kind === "Pod" ? String(name) : ["Deployment", "DaemonSet", "Job"].includes(kind) ? `${name}-pod` : [];
    });
}

/** What must run before these units stop: the removal of the pods of each `.kube` that runs a pod which its YAML no longer has. */
export function removeOutdatedPods(units: readonly string[], services: Services, view: View): Script {
  const outdated = units.filter((unit) => {
    const service = services.get(unit);
    if (service?.type !== "kube") return false;
    const running = view.see(containersIn(homeOf(unit))).flatMap((each) => (each.unit === unit && each.pod) || []);
    return running.some((pod) => !podsOf(service, view).includes(pod));
  });
  return lines(...outdated.map((unit) => inManager(homeOf(unit), removePods(bareName(unit)))));
}

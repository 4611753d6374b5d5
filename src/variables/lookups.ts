import { dirname, join } from "node:path";
import { isJinja } from "../common/source.js";
import { toText, UNKNOWN, Unknown, type ValueMap } from "../common/value.js";
import type { ControllerLookups, FileLookups } from "../template/scope.js";
import type { Template } from "../template/template.js";
import type { HostScope } from "./scope.js";
import { noteName, vetCommand, vetControllerPath, vetFile } from "./trust.js";

/** The controller's files, as a task with these variables finds them. */
export function fileLookups(scope: HostScope): FileLookups {
  const { files, kindOf, describeTree } = scope.sources.run.controller;
  const { folders } = scope;
  return {
    text: (name) => files.text(scope.findFile(name, "files")),
    render(name, locals = {}, settings = {}) {
      const path = scope.findFile(name, "templates");
      const template = files.template(path, settings);
      return scope
        .with({ ...templateVariables(template, name, path, scope), ...locals })
        .evaluate(name, { value: template, span: template.span });
    },
    include(names, written, { span, settings }) {
      const bases = [...folders, dirname(span.source.path)];
      for (const name of names) {
        const path = files.locate(name, "templates", bases);
        if (!written) vetFile(name, path, scope);
        if (path !== undefined && kindOf(path) === "file")
          return files.template(path, { ...settings, rawStrings: false }).body;
      }
      return undefined;
    },
    glob(pattern) {
      const found = files.glob(pattern, folders);
      for (const path of [undefined, ...found]) vetFile(pattern, path, scope);
      // The pattern has been checked, so its matches can be trusted.
      for (const path of found) noteName(path, scope, true);
      return found;
    },
    locate(name) {
      const path = ["files", "vars", "templates", "tasks"]
        .map((kind) => files.locate(name, kind, folders))
        .find(Boolean);
      vetFile(name, path, scope);
      if (path !== undefined) noteName(path, scope, true);
      return path;
    },
    entries(name) {
      const root = files.locate(name, "files", folders);
      vetFile(name, root && `${root}/`, scope);
      const tree = root === undefined ? undefined : files.tree(root);
      if (root === undefined || !tree) return [];
      const entries = describeTree(root + (name.endsWith("/") ? "/" : ""), tree);
      for (const { path } of entries) noteName(join(root, path), scope, true);
      return entries;
    },
  };
}

/** The variables that a template gets about itself, if it is in Jinja. `name` is its `src`. */
export function templateVariables(template: Template, name: string, path: string, { sources }: HostScope): ValueMap {
  const { describeTemplate, now } = sources.run.controller;
  return isJinja(template.span) ? describeTemplate(name, path, now) : {};
}

/** The folder from which Butane's local files are read: the first `files/` that exists. */
export function filesFolderOf({ folders, sources }: HostScope): string {
  const all = folders.map((each) => join(each, "files"));
  return all.find((each) => sources.run.controller.kindOf(each) === "folder") ?? all[0] ?? "files";
}

export function controllerLookups(scope: HostScope): ControllerLookups {
  const { sources, play, where, locals } = scope;
  const { controller, project, inventory } = sources.run;
  return {
    get now() {
      return scope.read(controller.now, "environment");
    },
    get system() {
      return scope.read(controller.system, "environment");
    },
    output(command, needed) {
      vetCommand(command, scope);
      const runs = needed && controller.purpose !== "validate" && !sources.conditional?.();
      return scope.read(runs ? controller.output(command, play) : UNKNOWN, "environment");
    },
    randomSeed(draw) {
      if (controller.purpose !== "apply" || sources.offline || sources.conditional?.()) return UNKNOWN;
      // One task may run for many items, and each needs its own number.
      const turn = Object.entries(locals).filter(
        ([name, value]) => !(value instanceof Unknown) && !name.startsWith("template_"),
      );
      const task = "action" in where ? (where.action as object) : (where.role ?? project);
      return scope.read(controller.seed(task, `${sources.host.name}\0${toText(turn)}\0${draw}`), "environment");
    },
    passwordFile(name) {
      vetControllerPath(name, scope);
      return controller.passwordFile(controller.path(name, play));
    },
    setting: (name) => project.config.listed(name),
    hosts: (pattern) => inventory.matching(pattern),
    pluginFile: (kind, name) => project.content.fileOf(kind, name),
  };
}

import type { Catalogue } from "../../project/loader.js";
import type { CheckKind } from "./check.js";
import { command } from "./command.js";
import { container } from "./container.js";
import { file } from "./file.js";
import { http } from "./http.js";
import { mount } from "./mount.js";
import { port } from "./port.js";
import { service } from "./service.js";

const ALL: readonly CheckKind<unknown>[] = [command, container, file, http, mount, port, service];

/** By the name of their schema. */
export const checkKinds: ReadonlyMap<string, CheckKind<unknown>> = new Map(
  ALL.map((check) => [`checks/${check.kind}`, check]),
);

export const checkCatalogue: Catalogue = new Map([...checkKinds].map(([schema, { kind }]) => [kind, schema]));

/** `schema` is that of a check that has been read, so it is one of ours. */
export function checkKind(schema: string): CheckKind<unknown> {
  return checkKinds.get(schema) as CheckKind<unknown>;
}

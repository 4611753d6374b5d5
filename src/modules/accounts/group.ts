import { Problem } from "../../common/diagnostic.js";
import { UNKNOWN } from "../../common/value.js";
import { sh } from "../../formats/shell.js";
import { predict } from "../../host/probe.js";
import { ACCOUNT_FILES, groupNamed } from "../../host/probes/accounts.js";
import type { Effects, HostContext, Module } from "../module.js";
import { differences } from "../support/differences.js";
import { readBack } from "../support/read-back.js";

interface Args {
  readonly name: string;
  readonly gid?: number;
  readonly system?: boolean;
  readonly state?: "present" | "absent";
}

export const group: Module<Args> = {
  names: ["group"],
  collection: "ansible.builtin",
  needs: ({ name, gid }) => [name, gid].flatMap((key) => (key === undefined ? [] : groupNamed(String(key)))),
  touches: () => ACCOUNT_FILES,
  plan: (args, host) => readBack((each) => converge(args, each), host),
  firstBoot({ name, gid, system, state }, image) {
    if (state === "absent") image.leave("whether there is such a group is known only on the host");
    image.addGroup({ name, gid, system });
    return { name, gid: image.idOf("group", name) };
  },
};

function* converge({ name, gid, system = false, state = "present" }: Args, host: HostContext): Effects {
  const current = host.see(groupNamed(name));
  const about = { kind: "group", id: name } as const;
  const released = typeof current?.gid === "number" ? [predict(groupNamed(String(current.gid)), null)] : [];
  if (state === "absent") {
    if (current)
      yield {
        ...about,
        action: "delete",
        run: sh`groupdel -- ${name}`,
        predicts: [predict(groupNamed(name), null), ...released],
      };
    return { result: { name, state } };
  }
  const wanted = { name, gid: gid ?? current?.gid ?? UNKNOWN };
  if (wanted.gid !== current?.gid) {
    const holder = gid === undefined ? null : host.see(groupNamed(String(gid)));
    if (holder)
      throw new Problem("id-taken", `the GID ${gid} belongs to the group ${holder.name}`, {
        hint: "choose another, or leave gid out",
      });
    const id = gid !== undefined && ["--gid", gid];
    yield {
      ...about,
      action: current ? "update" : "create",
      diff: { attributes: differences({ gid: current?.gid }, { gid: wanted.gid }) },
      run: current ? sh`groupmod ${id} -- ${name}` : sh`groupadd ${system && "--system"} ${id} -- ${name}`,
      predicts: [
        ...released,
        ...[name, ...(gid === undefined ? [] : [String(gid)])].map((key) => predict(groupNamed(key), wanted)),
      ],
    };
  }
  return { result: { ...wanted, state, system } };
}

import { Problem } from "../../common/diagnostic.js";
import type { Maybe, ValueMap } from "../../common/value.js";
import { member, UNKNOWN } from "../../common/value.js";
import type { Script } from "../../formats/shell.js";
import { emit, lines, sh } from "../../formats/shell.js";
import type { Query } from "../../host/probe.js";
import { defineProbe, predict } from "../../host/probe.js";
import { complaint } from "../checks/check.js";
import type { Change, Module } from "../module.js";

interface Args {
  readonly name: string;
  readonly xml?: string;
  readonly command?: "define" | "undefine";
  readonly state?: "running" | "shutdown" | "destroyed";
  readonly autostart?: boolean;
  readonly uri?: string;
}

interface Domain {
  readonly running: boolean;
  readonly autostart: boolean;
  readonly uuid?: string;
  /** The XML that we last defined it from. libvirt adds so much to its own copy that the two cannot be compared. */
  readonly source?: string;
  readonly addresses: Maybe<string[]>;
}

const NAMESPACE = "urn:tsdeploy";

function virsh({ uri = "qemu:///system" }: Partial<Args>): Script {
  return sh`virsh --quiet --connect ${uri}`;
}

/** The key is JSON: the name and the URI. Text is why libvirt cannot be asked. */
const domainNamed = defineProbe<Domain | string | null>({
  name: "libvirt domains",
  batch: 1,
  script([key = "{}"]) {
    const args = JSON.parse(key) as Args;
    return sh`${virsh(args)} dominfo --domain ${args.name}
      ${virsh(args)} metadata --domain ${args.name} --config --uri ${NAMESPACE} 2> /dev/null || true
      for source in lease arp; do ${virsh(args)} domifaddr --domain ${args.name} --source $source 2> /dev/null || true; done`;
  },
  parse(reply) {
    if (reply.status !== 0) return [reply.stderr.includes("failed to get domain") ? null : complaint(reply)];
    const text = reply.stdout.toString();
    const field = (name: string): string => new RegExp(`^${name}: +(.*)$`, "m").exec(text)?.[1] ?? "";
    const source = /<source>([\w+/=]*)</.exec(text)?.[1];
    return [
      {
        running: !["shut off", "crashed"].includes(field("State")),
        autostart: field("Autostart") === "enable",
        uuid: /^[\da-f-]+$/.exec(field("UUID"))?.[0],
        source: source && Buffer.from(source, "base64").toString(),
        addresses: [...new Set([...text.matchAll(/ ipv[46] +([\da-f.:]+)\//g)].map(([, address = ""]) => address))],
      },
    ];
  },
});

function query({ name, uri }: Partial<Args>, user: string): Query<Domain | string | null> {
  return domainNamed(JSON.stringify({ name, uri }), user);
}

export const virt: Module<Args> = {
  names: ["virt"],
  collection: "community.libvirt",
  needs: (args, user) => (args.name === undefined ? [] : [query(args, user)]),
  check({ name, xml, command, state }) {
    if (command === "define" && xml === undefined) throw new Problem("arguments", "command: define needs xml");
    if (command === "undefine" && (xml !== undefined || state === "running"))
      throw new Problem("arguments", "command: undefine takes no xml, and cannot leave it running");
    if (xml !== undefined && /<name>\s*(.*?)\s*<\/name>/.exec(xml)?.[1] !== name)
      throw new Problem("arguments", `the first <name> in xml must be ${name}`);
  },
  *plan(args, host) {
    const { name, xml, command, state, autostart } = args;
    const found = host.see(query(args, host.user));
    if (typeof found === "string") host.missing(`cannot ask libvirt: ${found}`);
    let domain = typeof found === "string" ? null : found;
    const run = (verb: string, ...more: string[]): Script => sh`${virsh(args)} ${verb} --domain ${name} ${more}`;
    const becomes = (part: Partial<Domain> | null): Pick<Change, "kind" | "id" | "predicts"> => {
      domain = part && { running: false, autostart: false, addresses: [], ...domain, ...part };
      return { kind: "domain" as const, id: name, predicts: [predict(query(args, host.user), domain)] };
    };

    if (xml !== undefined && xml !== domain?.source) {
      const [action, before] = domain ? (["update", domain.source] as const) : (["create", null] as const);
      const reason = domain?.running ? "it takes effect when the domain next starts" : undefined;
      const diff = { attributes: [], content: { before, after: xml, private: false } };
      yield { action, reason, diff, run: define(args, xml, domain?.uuid), ...becomes({ source: xml }) };
    }
    if (!domain && command !== "undefine" && state !== "destroyed")
      host.missing(`there is no domain ${name}`, "give its xml");
    if (domain && autostart !== undefined && autostart !== domain.autostart)
      yield {
        action: autostart ? "enable" : "disable",
        run: run("autostart", ...(autostart ? [] : ["--disable"])),
        ...becomes({ autostart }),
      };
    if (state === "running" && !domain?.running)
      yield { action: "start", run: run("start"), ...becomes({ running: true, addresses: UNKNOWN }) };
    if ((state === "shutdown" || state === "destroyed") && domain?.running) {
      const wait = sh`tries=120; until [ "$(${run("domstate")})" = "shut off" ]; do
        [ $((tries -= 1)) != 0 ] || { echo "the guest has not shut down" >&2; exit 1; }; sleep 1; done`;
      yield {
        action: "stop",
        run: state === "shutdown" ? lines(run("shutdown"), wait) : run("destroy"),
        ...becomes({ running: false, addresses: [] }),
      };
    }
    if (command === "undefine" && domain)
      yield { action: "delete", run: run("undefine", "--keep-nvram"), ...becomes(null) };

    const describe = (now: Domain | string | null): ValueMap => {
      const { running = false, addresses = [] } = typeof now === "string" ? {} : (now ?? {});
      return { name, status: running ? "running" : "shutdown", addresses, address: member(addresses, "0") ?? null };
    };
    return { result: describe(domain), afterwards: (fresh) => describe(fresh.see(query(args, host.user))) };
  },
};

/** libvirt takes a second definition of a name only with the first one's UUID. */
function define(args: Args, xml: string, uuid: string | undefined): Script {
  const whole = uuid === undefined || /<uuid>/.test(xml) ? xml : xml.replace("</name>", `</name><uuid>${uuid}</uuid>`);
  const note = `metadata --domain ${args.name} --config --uri ${NAMESPACE} --key tsdeploy --set '<source>${Buffer.from(xml).toString("base64")}</source>'`;
  // The definition may hold a secret, so neither it nor our copy is an argument.
  return sh`${emit(whole)} | ${virsh(args)} define --validate /dev/stdin
    printf '%s\n' ${note} | ${virsh(args)} > /dev/null`;
}

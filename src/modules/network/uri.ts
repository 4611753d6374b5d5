import type { Value, ValueMap } from "../../common/value.js";
import { isMap, parseJson, toText } from "../../common/value.js";
import { emit, lines, type Script, sh } from "../../formats/shell.js";
import { READ_LIMIT } from "../../host/probes/paths.js";
import type { Reply } from "../../host/shell.js";
import { asList } from "../../template/helpers/helper.js";
import { complaint } from "../checks/check.js";
import type { Effects, Module } from "../module.js";
import { tidy } from "../support/attributes.js";
import { checkHeaders, curl, type RequestArgs, shownUrl } from "../support/curl.js";
import { replace } from "../support/replace.js";
import type { RunArgs } from "../support/run-command.js";
import { guardPredictions, runNeeds, whySkipped } from "../support/run-command.js";

interface Args extends RequestArgs, Pick<RunArgs, "creates" | "removes"> {
  readonly url: string;
  readonly method?: string;
  readonly body?: Value;
  readonly body_format?: "raw" | "json" | "form-urlencoded";
  readonly status_code?: readonly number[];
  readonly return_content?: boolean;
  readonly follow_redirects?: "safe" | "all" | "none";
  readonly unix_socket?: string;
  readonly dest?: string;
}

const TYPES = { raw: undefined, json: "application/json", "form-urlencoded": "application/x-www-form-urlencoded" };

export const uri: Module<Args> = {
  names: ["uri"],
  collection: "ansible.builtin",
  onlyRuns: true,
  needs: runNeeds,
  check: checkHeaders,
  *plan(args, host): Effects {
    const { url, dest, status_code = [200] } = args;
    const skipped = whySkipped(args, host);
    if (skipped !== undefined) return { result: { msg: skipped } };
    const method = (args.method ?? "GET").toUpperCase();
    // The body may hold a secret, so it is no argument.
    const run = lines(
      sh`work=$(mktemp -d); trap 'rm -rf "$work"' EXIT; cd "$work"; : > head; : > answer`,
      args.body !== undefined && sh`${emit(encode(args))} > body`,
      sh`code=$(${host.environment} ${request(args, method)}) || code=-1`,
      sh`printf '%s\n' "$code"; cat head; printf '\0'`,
      dest === undefined
        ? sh`head -c ${READ_LIMIT} answer`
        : sh`for good in ${status_code}; do [ "\${code%% *}" != "$good" ] || { ${replace(tidy(dest), (temp) => sh`trap 'rm -rf "$work" "$temp"' EXIT; umask 022; set -C; cat answer > ${temp}`)}; }; done`,
    );
    const id = `${method} ${shownUrl(url)}`;
    yield { action: "run", kind: "request", id, run, opaque: true, predicts: guardPredictions(args) };
    const changed = dest !== undefined;
    return {
      result: { changed },
      open: true,
      afterwards: (_, [reply]) => ({ ...describe(reply as Reply, id, args), changed }),
    };
  },
};

function encode({ body = null, body_format }: Args): string {
  if (body_format !== "form-urlencoded" || typeof body === "string") return toText(body);
  const pairs = isMap(body) ? Object.entries(body) : asList(body).map(asList);
  return new URLSearchParams(
    pairs.flatMap(([key = "", value = ""]) =>
      [value].flat().map((each): [string, string] => [toText(key), toText(each)]),
    ),
  ).toString();
}

function request(args: Args, method: string): Script {
  const { url, body, body_format = "raw", headers = {}, follow_redirects = "safe" } = args;
  const type = Object.keys(headers).some((name) => /^content-type$/i.test(name)) ? undefined : TYPES[body_format];
  return curl(
    url,
    { ...args, headers: { ...(type && { "Content-Type": type }), ...headers } },
    {
      output: "answer",
      "dump-header": "head",
      "write-out": "%{http_code} %{num_redirects}",
      head: method === "HEAD",
      request: method === "HEAD" || method === (body === undefined ? "GET" : "POST") ? undefined : method,
      "data-binary": body === undefined ? undefined : "@body",
      location: follow_redirects === "all" || (follow_redirects === "safe" && (method === "GET" || method === "HEAD")),
      "unix-socket": args.unix_socket,
    },
  );
}

function describe(reply: Reply, request: string, { url, status_code = [200], return_content, dest }: Args): ValueMap {
  const [, code = "-1", redirects = "0", heads = "", content = ""] =
    /^(-?\d+) ?(\d*)\n([^\0]*)\0(.*)$/s.exec(reply.stdout.toString()) ?? [];
  const status = Number(code);
  const last =
    heads
      .trim()
      .split(/\r?\n\r?\n/)
      .at(-1) ?? "";
  const headers = Object.fromEntries(
    [...last.matchAll(/^([\w-]+): *(.*?)\r?$/gm)].map(([, name = "", value = ""]) => [
      name.toLowerCase().replaceAll("-", "_"),
      value,
    ]),
  );
  const json = /json/.test(headers.content_type ?? "") ? parseJson(content) : undefined;
  const failed = !status_code.includes(status);
  const why =
    status < 0
      ? `failed: ${complaint(reply)}`
      : `gave the status ${status}${failed ? `, not ${status_code.join(" or ")}` : ""}`;
  // A header must not pass for one of the keys that the planner reads.
  const { skipped: _, ...safe } = headers;
  return {
    ...safe,
    url,
    status,
    failed,
    msg: `${request} ${why}`,
    redirected: Number(redirects) > 0,
    ...((return_content || failed) && { content }),
    ...(json !== undefined && { json }),
    ...(dest !== undefined && { path: dest }),
  };
}

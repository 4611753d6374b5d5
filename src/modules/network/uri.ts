import { Problem } from "../../common/diagnostic.js";
import type { Value, ValueMap } from "../../common/value.js";
import { isMap, parseJson, toText } from "../../common/value.js";
import { emit, lines, sh } from "../../formats/shell.js";
import { READ_LIMIT } from "../../host/probes/paths.js";
import type { Reply } from "../../host/shell.js";
import { asList } from "../../template/helpers/helper.js";
import { complaint } from "../checks/check.js";
import type { Effects, Module } from "../module.js";
import { tidy } from "../support/attributes.js";
import { replace } from "../support/replace.js";
import type { RunArgs } from "../support/run-command.js";
import { guardPredictions, runNeeds, whySkipped } from "../support/run-command.js";

interface Args extends Pick<RunArgs, "creates" | "removes"> {
  readonly url: string;
  readonly method?: string;
  readonly body?: Value;
  readonly body_format?: "raw" | "json" | "form-urlencoded";
  readonly headers?: ValueMap;
  readonly status_code?: readonly number[];
  readonly return_content?: boolean;
  readonly timeout?: number;
  readonly validate_certs?: boolean;
  readonly ca_path?: string;
  readonly follow_redirects?: "safe" | "all" | "none";
  readonly url_username?: string;
  readonly url_password?: string;
  readonly use_proxy?: boolean;
  readonly unix_socket?: string;
  readonly dest?: string;
}

const TYPES = { raw: undefined, json: "application/json", "form-urlencoded": "application/x-www-form-urlencoded" };

export const uri: Module<Args> = {
  names: ["uri"],
  collection: "ansible.builtin",
  onlyRuns: true,
  needs: runNeeds,
  check({ headers = {} }) {
    const odd = Object.entries(headers).find(([name, value]) => !/^[\w-]+$/.test(name) || /[\r\n]/.test(toText(value)));
    if (odd)
      throw new Problem(
        "arguments",
        `the header ${JSON.stringify(odd[0])} needs a plain name, and one line for its value`,
      );
  },
  *plan(args, host): Effects {
    const { url, dest, status_code = [200] } = args;
    const skipped = whySkipped(args, host);
    if (skipped !== undefined) return { result: { msg: skipped } };
    const method = (args.method ?? "GET").toUpperCase();
    // The URL, a header or the body may hold a secret, so none is an argument.
    const run = lines(
      sh`work=$(mktemp -d); trap 'rm -rf "$work"' EXIT; cd "$work"; : > head; : > answer`,
      args.body !== undefined && sh`${emit(encode(args))} > body`,
      sh`code=$(${host.environment} printf %s ${config(args, method)} | curl --disable --config -) || code=-1`,
      sh`printf '%s\n' "$code"; cat head; printf '\0'`,
      dest === undefined
        ? sh`head -c ${READ_LIMIT} answer`
        : sh`for good in ${status_code}; do [ "\${code%% *}" != "$good" ] || { ${replace(tidy(dest), (temp) => sh`trap 'rm -rf "$work" "$temp"' EXIT; umask 022; set -C; cat answer > ${temp}`)}; }; done`,
    );
    const id = `${method} ${url.replace(/\/\/[^/]*@/, "//").replace(/\?.*/, "")}`;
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

function config(args: Args, method: string): string {
  const {
    url,
    body,
    body_format = "raw",
    headers = {},
    timeout = 30,
    follow_redirects = "safe",
    url_username,
    url_password = "",
  } = args;
  const typed = TYPES[body_format] === undefined || Object.keys(headers).some((name) => /^content-type$/i.test(name));
  const options: [string, string | number | boolean | undefined][] = [
    ...Object.entries({ ...(!typed && { "Content-Type": TYPES[body_format] }), ...headers }).map(
      ([name, value]): [string, string] => ["header", `${name}: ${toText(value ?? "")}`],
    ),
    ...Object.entries({
      url,
      silent: true,
      "show-error": true,
      globoff: true,
      output: "answer",
      "dump-header": "head",
      "write-out": "%{http_code} %{num_redirects}",
      "connect-timeout": timeout,
      "speed-time": timeout,
      head: method === "HEAD",
      request: method === "HEAD" || method === (body === undefined ? "GET" : "POST") ? undefined : method,
      "data-binary": body === undefined ? undefined : "@body",
      location: follow_redirects === "all" || (follow_redirects === "safe" && (method === "GET" || method === "HEAD")),
      insecure: args.validate_certs === false,
      cacert: args.ca_path,
      noproxy: args.use_proxy === false ? "*" : undefined,
      "unix-socket": args.unix_socket,
      user: url_username === undefined ? undefined : `${url_username}:${url_password}`,
    }),
  ];
  const quoted = (value: string | number): string =>
    `"${String(value).replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n").replaceAll("\r", "\\r")}"`;
  return options
    .map(([name, value]) =>
      value === undefined || value === false ? "" : value === true ? `${name}\n` : `${name} = ${quoted(value)}\n`,
    )
    .join("");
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

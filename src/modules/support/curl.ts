import { Problem } from "../../common/diagnostic.js";
import { toText, type ValueMap } from "../../common/value.js";
import { type Script, sh } from "../../formats/shell.js";
import { READ_LIMIT } from "../../host/probes/paths.js";
import type { HostContext } from "../module.js";
import { outputOf, requireProgram, running } from "./programs.js";

/** What the modules that make a request share. */
export interface RequestArgs {
  readonly headers?: ValueMap;
  readonly timeout?: number;
  readonly validate_certs?: boolean;
  readonly ca_path?: string;
  readonly client_cert?: string;
  readonly client_key?: string;
  readonly url_username?: string;
  readonly url_password?: string;
  readonly use_proxy?: boolean;
}

/** curl's options by their long names. One that is false or undefined is left out. */
export type CurlOptions = Readonly<Record<string, string | number | boolean | undefined>>;

export function checkHeaders({ headers = {} }: RequestArgs): void {
  const odd = Object.entries(headers).find(([name, value]) => !/^[\w-]+$/.test(name) || /[\r\n]/.test(toText(value)));
  if (odd)
    throw new Problem(
      "arguments",
      `the header ${JSON.stringify(odd[0])} needs a plain name, and one line for its value`,
    );
}

/** A URL without its login and its query, either of which may be a secret. */
export function shownUrl(url: string): string {
  return url.replace(/\/\/[^/]*@/, "//").replace(/\?.*/, "");
}

/** The URL, a header or the login may hold a secret, so curl gets none of them as an argument. */
export function curl(url: string, args: RequestArgs, more: CurlOptions): Script {
  const { headers = {}, timeout = 30, url_username, url_password = "" } = args;
  const options = [
    ...Object.entries(headers).map(([name, value]) => ["header", `${name}: ${toText(value ?? "")}`] as const),
    ...Object.entries({
      url,
      silent: true,
      "show-error": true,
      globoff: true,
      "connect-timeout": timeout,
      "speed-time": timeout,
      insecure: args.validate_certs === false,
      cacert: args.ca_path,
      cert: args.client_cert,
      key: args.client_key,
      noproxy: args.use_proxy === false ? "*" : undefined,
      user: url_username === undefined ? undefined : `${url_username}:${url_password}`,
      ...more,
    }),
  ];
  const quoted = (value: string | number): string =>
    `"${String(value).replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n").replaceAll("\r", "\\r")}"`;
  const config = options.map(([name, value]) =>
    value === undefined || value === false ? "" : value === true ? `${name}\n` : `${name} = ${quoted(value)}\n`,
  );
  return sh`printf %s ${config.join("")} | curl --disable --config -`;
}

/** Prints what a URL has, and fails for an error's page or a transfer that is cut off. */
export function download(url: string, args: RequestArgs, more: CurlOptions = {}): Script {
  return curl(url, args, { fail: true, location: true, "netrc-optional": true, ...more });
}

/** The whole of a small download, such as a key. Undefined if it cannot be had before earlier changes have run. */
export function bodyOf(url: string, args: RequestArgs, host: HostContext): Buffer | undefined {
  if (!requireProgram("curl", host)) return undefined;
  const script = download(url, args, { "max-filesize": READ_LIMIT });
  return outputOf(running(script, host), `cannot download ${shownUrl(url)}`, host);
}

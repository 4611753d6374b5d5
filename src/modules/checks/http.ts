import { sh } from "../../formats/shell.js";
import { type CheckKind, complaint } from "./check.js";

interface Args {
  readonly url: string;
  readonly status?: readonly number[];
  readonly contains?: string;
  readonly validate_certs?: boolean;
}

export const http: CheckKind<Args> = {
  kind: "http",
  describe: ({ url }) => `${url} answers`,
  // The URL may hold a token, so curl reads it from standard input.
  script: ({ url, validate_certs = true }, seconds) => sh`printf 'url = "%s"\n' ${url.replace(/["\\]/g, "\\$&")} |
    curl --disable --config - --silent --show-error --globoff --noproxy '*' --max-time ${seconds} --max-filesize 16M \
      ${!validate_certs && "--insecure"} --write-out '\n%{http_code}'`,
  judge(reply, { status = [200], contains }) {
    if (reply.status !== 0) return reply.status === 127 ? "this check needs curl on the host" : complaint(reply);
    const text = reply.stdout.toString();
    const [body, code] = [text.slice(0, -4), Number(text.slice(-3))];
    const excerpt = body.trim() === "" ? "" : `; it says:\n${body.trim().split("\n").slice(0, 5).join("\n")}`;
    if (!status.includes(code)) return `the status is ${code}, not ${status.join(" or ")}${excerpt}`;
    return contains === undefined || body.includes(contains)
      ? undefined
      : `the answer does not contain "${contains}"${excerpt}`;
  },
};

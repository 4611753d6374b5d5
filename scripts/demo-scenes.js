// The commands that `npm run demo` shows.
import { execFile } from "node:child_process";
import { root } from "./setup.js";

const PROD = "inventories/prod.yml --sandbox";
const CURL = "sandbox ssh web1 curl --silent --fail 127.0.0.1:8080";

/** `keep` is the number of lines to show from the start and from the end of a long output. */
const SCENES = [
  {
    say: "A plan works on a fresh host, before any user, group or package exists.",
    line: `plan ${PROD}`,
    keep: [5, 1],
  },
  { say: "This installs PostgreSQL, Valkey and Caddy, and starts an app.", line: `apply ${PROD}`, keep: [0, 1] },
  { line: CURL },
  { say: "A second run has nothing to do.", line: `apply ${PROD}` },
  {
    say: "The plan shows the change, and the restart that follows from it.",
    line: `plan ${PROD} -e example_app_greeting=Welcome`,
    pictured: true,
  },
  {
    say: "This image lacks the app's interpreter, so the deploy fails and undoes itself.",
    line: `apply ${PROD} -e example_app_image=localhost/busybox:latest`,
    status: 1,
    keep: [3, 7],
    pictured: true,
  },
  { say: "The old version is serving again.", line: CURL, pictured: true },
];

function tsdeploy(line) {
  const script = 'exec "$0" bin/tsdeploy.js "$@" 2>&1';
  return new Promise((resolve) =>
    execFile("sh", ["-c", script, process.execPath, ...line.split(" ")], { cwd: root }, (error, output) =>
      resolve({ status: error?.code ?? 0, lines: output.trimEnd().split("\n") }),
    ),
  );
}

function shortened(lines, [head, tail]) {
  const hidden = lines.length - head - tail;
  return hidden > 1 ? [...lines.slice(0, head), `[${hidden} more lines]`, ...lines.slice(-tail)] : lines;
}

/** Runs the demo on the sandbox host web1, and prints as it goes. The result is the lines for the README's picture. */
export async function demoScenes(print) {
  const picture = [];
  for (const { say, line, keep, status = 0, pictured } of SCENES) {
    const heading = [...(say ? ["", `# ${say}`] : []), `$ tsdeploy ${line}`];
    print(heading.join("\n"));
    const result = await tsdeploy(line);
    if (result.status !== status)
      throw new Error(
        `${result.lines.join("\n")}\nThe demo expected the exit status ${status}, and got ${result.status}.`,
      );
    const shown = keep ? shortened(result.lines, keep) : result.lines;
    print(shown.join("\n"));
    if (pictured) picture.push(...heading, ...shown);
  }
  return picture.slice(1);
}

import { readFileSync, statSync } from "node:fs";
import { createServer } from "node:net";
import { createInterface } from "node:readline";
import { emit, lines, type Script, sh } from "../formats/shell.js";
import { LONG_SECONDS, type Reply, type ShellAccess } from "../host/shell.js";

/** A file above this size is streamed over a connection of its own. */
const STREAMED = 8 * 1024 * 1024;

/** What `ansible/connection_plugins/tsdeploy.py` asks for. */
interface Request {
  readonly task: number;
  readonly command?: string;
  /** In base64. */
  readonly input?: string;
  readonly put?: string;
  readonly to?: string;
  readonly fetch?: string;
}

/** Whom a task's commands run as, and what is done to each before it runs. */
export interface TaskShell {
  readonly user: string;
  wrap(script: Script): Script;
}

/** Runs the commands of Ansible's connection plugin on a host. */
export class Relay {
  /** The first error of the connection to the host. */
  failure: unknown;
  private readonly server = createServer((socket) => {
    socket.on("error", () => {});
    createInterface({ input: socket }).once("line", async (line) => {
      const { status, stdout, stderr } = await this.answer(line).catch((error: unknown): Reply => {
        this.failure ??= error;
        return { status: 255, stdout: Buffer.alloc(0), stderr: "the connection failed" };
      });
      socket.end(JSON.stringify({ status, stdout: stdout.toString("base64"), stderr }));
    });
  });

  constructor(
    private readonly host: ShellAccess,
    private readonly tasks: readonly TaskShell[],
  ) {}

  listen(path: string): Promise<void> {
    return new Promise((resolve, reject) => this.server.on("error", reject).listen(path, resolve));
  }

  close(): void {
    this.server.close();
  }

  private async answer(line: string): Promise<Reply> {
    const { task, command = "", input = "", put, to = "", fetch } = JSON.parse(line) as Request;
    const { user, wrap } = this.tasks[task] as TaskShell;
    const save = sh`(umask 077; cat > ${to})`;
    if (put !== undefined && statSync(put).size > STREAMED)
      return (await this.host.connect()).feed({ script: save, user }, put);
    // Output goes to files, so a daemon that a module leaves behind cannot write into later replies.
    const run = lines(
      sh`out=$(mktemp -d); trap 'rm -rf "$out"' EXIT; trap 'exit 143' TERM; status=0`,
      sh`${emit(Buffer.from(input, "base64"))} | (set +e; unset LC_ALL; eval ${command}) > "$out/1" 2> "$out/2" || status=$?`,
      sh`cat "$out/1"; cat "$out/2" >&2; exit "$status"`,
    );
    const script =
      put !== undefined
        ? sh`${emit(readFileSync(put))} | ${save}`
        : fetch !== undefined
          ? sh`cat -- ${fetch}`
          : wrap(run);
    const [reply] = await (await this.host.shell()).request([{ script, user, seconds: LONG_SECONDS }]);
    return reply as Reply;
  }
}

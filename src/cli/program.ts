import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Argument, Command, Option } from "commander";
import { packageRoot } from "../common/package-root.js";
import type { ButaneFlags } from "./butane.js";
import { withExamples } from "./examples.js";
import {
  another,
  count,
  hostCommand,
  type Invocation,
  leaseSeconds,
  list,
  seconds,
  withPlaybook,
  withTags,
  withVault,
} from "./flags.js";
import type { ImportFlags } from "./import.js";
import type { LintFlags } from "./lint.js";
import { addPlaybook } from "./playbook-flags.js";
import type { UpFlags } from "./sandbox.js";
import type { VaultCommandFlags } from "./vault.js";

type Loaded = Promise<{ run(invocation: Invocation): Promise<number> | number }>;

/** Every command and flag. `done` is told the exit status. */
export function buildProgram(done: (status: number) => void): Command {
  const { version } = JSON.parse(readFileSync(join(packageRoot, "package.json"), "utf8")) as { version: string };
  const program = new Command("tsdeploy")
    .description("Deploy Podman Quadlets over SSH, from Ansible-style files.")
    .version(version)
    .enablePositionalOptions()
    // With each one's arguments beside it, the list of commands would leave no room on 80 columns.
    .configureHelp({ subcommandTerm: (command) => command.name() })
    .exitOverride();
  const runs = (command: Command, code: () => Loaded): Command =>
    command.action(async () => {
      const invocation = (await import("./invocation.js")).invocationOf(command);
      const flags = await (await import("./prompt.js")).withAnswers(invocation);
      done(await (await code()).run({ ...invocation, flags }));
    });
  const add = (name: string, description: string, code: () => Loaded): Command =>
    runs(withTags(hostCommand(program, name, description)), code);
  const settle = ["--settle <seconds>", "how long a started service must stay up (default: 2)", seconds] as const;
  const dryRun = ["--dry-run", "show the changes, and make none"] as const;
  const changing = (command: Command): Command =>
    command
      .option(...dryRun)
      .option("-C, --check", "the same as --dry-run")
      .option(...settle)
      .option(
        "--lease <seconds>",
        "how long a host waits for a silent controller before it undoes the run (default: 120)",
        leaseSeconds,
      )
      .option("--allow-data-loss", "go on even if stopping or starting a service deletes data")
      .option("--no-rollback", "leave a failed run's changes in place");

  const deploying = (command: Command): Command =>
    command
      .option("--prune", "remove orphans: files that were deployed, and that no task declares any more")
      .option("--pull", "ask the registries whether tags have moved, and take the new images")
      .option("--rotate <names>", "generate these passwords anew", list);
  const confirm = ["--confirm", "show the plan, and ask before making any change"] as const;
  /** A command that finds what it works on in the hosts' state. */
  const everyday = (name: string, description: string, code: () => Loaded): Command =>
    runs(hostCommand(program, name, description), code).option(
      "--playbook <playbook>",
      "the playbook that gives the logins and serial (default: playbooks/site.yml, if there is one)",
    );

  deploying(
    changing(add("apply", "deploy to each host and verify it, or roll it back", () => import("./apply.js"))),
  ).option(...confirm);
  deploying(add("plan", "show what apply would change", () => import("./plan.js")))
    .option("--detailed-exitcode", "exit with 3 if changes are pending")
    .addOption(
      new Option("--format <format>", "the format of the plan; markdown suits a pull request")
        .choices(["text", "markdown"])
        .conflicts("json"),
    );
  add("verify", "run the service checks and role checks", () => import("./verify.js")).option(...settle);
  add("facts", "print each host's exported facts", () => import("./facts.js"));
  add("validate", "check the project, with no connection", () => import("./validate.js"));
  add("graph", "print the roles, facts and services as Mermaid", () => import("./graph.js"));
  add("render", "write each host's files to a local folder, with no connection", () => import("./render.js"))
    .requiredOption("--out <dir>", "files go to DIR/HOST/PATH")
    .option("--facts <file>", "the output of facts --json");
  add("ignition", "write a host's first-boot config from its roles", () => import("./ignition.js"))
    .requiredOption("--host <name>", "the host to write the config for")
    .option("-o, --output <file>", "write here, and not to standard output")
    .addOption(new Option("--out <file>").hideHelp())
    .option("--butane", "give the Butane, and not the Ignition");
  runs(withPlaybook(hostCommand(program, "history", "list each host's generations")), () => import("./history.js"));
  changing(
    runs(
      withPlaybook(hostCommand(program, "rollback", "return to an earlier generation")),
      () => import("./rollback.js"),
    ),
  ).option("--to <number>", "the generation (default: the one before the newest)", (value) =>
    value === "0" ? 0 : count(value),
  );
  runs(hostCommand(program, "status", "show the managed services of every stack"), () => import("./status.js"));
  runs(hostCommand(program, "logs", "print a unit's journal", "--forks"), () => import("./logs.js"))
    .usage("[options] [inventory] <unit>")
    .argument("[unit]")
    .option("-f, --follow", "go on printing new lines")
    .option("-n, --lines <count>", "how many earlier lines to print (default: 50)", count);
  for (const [action, description] of [
    ["restart", "restart a service, and verify it"],
    ["stop", "stop a service, and hold it down until start"],
    ["start", "end a service's hold, start it, and verify it"],
  ] as const) {
    const code = async (): Loaded => {
      const { run } = await import("./control.js");
      return { run: (invocation) => run(action, invocation) };
    };
    changing(everyday(action, description, code))
      .usage("[options] [inventory] <unit>")
      .argument("[unit]", "such as app, app.container or USER/app");
  }
  everyday("exec", "run a command in a service's container", () => import("./exec.js"))
    .usage("[options] [inventory] <unit> -- <command...>")
    .argument("[unit]", "such as app, app.container or USER/app")
    .argument("[command...]", "the program and its arguments, which are passed without a shell")
    .option("--container <name>", "the container to use, if the unit is a pod or a .kube");
  everyday("password", "print a generated password", () => import("./password.js"))
    .usage("[options] [inventory] <name>")
    .argument("[name]");
  everyday("prune", "remove the pulled and built images that nothing needs", () => import("./prune.js")).option(
    ...dryRun,
  );
  changing(
    runs(
      withPlaybook(hostCommand(program, "destroy", "remove a stack's units, env files and secrets")),
      () => import("./destroy.js"),
    ),
  ).option("-y, --yes", "do not ask");
  runs(hostCommand(program, "vars", "show a host's variables, and where each was set"), () => import("./vars.js"))
    .usage("[options] [inventory] <host> [name]")
    .argument("[host]")
    .argument("[name]", "show only this variable, and the settings that it overrides")
    .option(
      "--playbook <playbook>",
      "the playbook whose plays and roles set variables (default: playbooks/site.yml, if there is one)",
    );
  deploying(changing(addPlaybook(program, done))).option(...confirm);
  addFileCommands(program, done);
  addVault(program);
  addSandbox(program, done);
  addSetUp(program);
  return withExamples(program);
}

function addSetUp(program: Command): void {
  program
    .command("init")
    .description("write a small project that works")
    .argument("[dir]", "the default is this folder")
    .option("--schemas", "write only the schemas for an editor")
    .action(async (dir: string | undefined, flags: { schemas?: boolean }) =>
      (await import("./init.js")).run(dir, flags),
    );
  program
    .command("completion")
    .description("print the script that completes commands in a shell")
    .addArgument(new Argument("<shell>").choices(["bash", "zsh", "fish"]))
    .action(async (shell: "bash" | "zsh" | "fish") => (await import("./completion.js")).run(shell, program));
}

/** The commands that need no project. */
function addFileCommands(program: Command, done: (status: number) => void): void {
  program
    .command("lint")
    .description("check Quadlet files")
    .argument("<paths...>", "files or folders")
    .option("--podman-version <version>", "judge as this release would (default: 5.8)")
    .option("--rootless", "treat the files as a user's units")
    .option("--ignore <codes>", "leave out these warnings", list)
    .option("--json", "print one JSON document")
    .action(async (paths: string[], flags: LintFlags) => done((await import("./lint.js")).run(paths, flags)));
  program
    .command("butane")
    .description("translate a Butane config to Ignition")
    .argument("[file]", "the default is standard input")
    .option("-d, --files-dir <dir>", "the folder that local: paths are relative to")
    .option("-o, --output <file>", "write here, and not to standard output")
    .option("-p, --pretty", "indent the JSON")
    .option("-s, --strict", "fail on a warning")
    .option("-c, --check", "only check it")
    .action(async (file: string | undefined, flags: ButaneFlags) =>
      done((await import("./butane.js")).run(file, flags)),
    );
  program
    .command("import")
    .description("turn another tool's files into a role")
    .command("compose")
    .description("turn a Compose file into a role")
    .argument("[files...]", "Compose files, each over the one before, or their folder (default: this folder)")
    .requiredOption("--role <name>", "it is written to roles/NAME")
    .option("--profile <name>", "start the services of this profile too; may be repeated", another)
    .option("--env-file <file>", "read variables from this file, and not from .env; may be repeated", another)
    .option("--no-override", "leave out the override file beside a single Compose file")
    .option("--pod", "put all of its containers in one pod")
    .option("--json", "print one JSON document")
    .action(async (files: string[], flags: ImportFlags) => done((await import("./import.js")).run(files, flags)));
}

function addVault(program: Command): void {
  const vault = program.command("vault").description("read and write Ansible Vault's format");
  const code = (): Promise<typeof import("./vault.js")> => import("./vault.js");
  const add = (name: string, description: string): Command => withVault(vault.command(name).description(description));
  const output = ["--output <file>", "write here and not in place; - is standard output"] as const;
  const id = ["--encrypt-vault-id <id>", "which password to use, if there are several"] as const;
  add("encrypt", "encrypt files")
    .argument("<files...>", "- is standard input")
    .option(...output)
    .option(...id)
    .action(async (files: string[], flags: VaultCommandFlags) => (await code()).encrypt(files, flags));
  add("decrypt", "decrypt files")
    .argument("<files...>", "- is standard input")
    .option(...output)
    .action(async (files: string[], flags: VaultCommandFlags) => (await code()).decrypt(files, flags));
  add("view", "print what files hold")
    .argument("<files...>")
    .action(async (files: string[], flags: VaultCommandFlags) =>
      (await code()).decrypt(files, { ...flags, output: "-" }),
    );
  add("edit", "change a file in $EDITOR, or make a new one")
    .alias("create")
    .argument("<file>")
    .option(...id)
    .action(async (file: string, flags: VaultCommandFlags) => (await code()).edit(file, flags));
  add("encrypt-string", "print a value for use in YAML")
    .alias("encrypt_string")
    .argument(
      "[text]",
      "without it, the value is asked for or read from standard input, which keeps it out of your history",
    )
    .option("-n, --name <variable>", "print the value under this variable's name")
    .option("--stdin-name <variable>", "the same as --name")
    .option(...id)
    .action(async (text: string | undefined, flags: VaultCommandFlags) => (await code()).encryptString(text, flags));
}

function addSandbox(program: Command, done: (status: number) => void): void {
  const sandbox = program.command("sandbox").description("throwaway hosts on this machine").enablePositionalOptions();
  const code = (): Promise<typeof import("./sandbox.js")> => import("./sandbox.js");
  sandbox
    .command("up")
    .description("create and boot hosts")
    .argument("[hosts...]", "names, or an inventory (default: every host that exists, or one called sandbox)")
    .option("--vm", "make them virtual machines, which need QEMU and no root")
    .option("--image <file>", "boot this qcow2 through cloud-init or Ignition (default: a Debian that is built here)")
    .option("--online", "give them a route out, and Debian's mirror")
    .option("--json", "print the hosts as JSON")
    .action(async (hosts: string[], flags: UpFlags) => (await code()).up(hosts, flags));
  sandbox
    .command("down")
    .description("remove hosts")
    .argument("[hosts...]", "names, or an inventory (default: all)")
    .action(async (hosts: string[]) => (await code()).down(hosts));
  sandbox
    .command("list")
    .description("show the hosts")
    .option("--json", "print JSON")
    .action(async (flags: { json?: boolean }) => (await code()).list(flags));
  sandbox
    .command("ssh")
    .description("open a root shell on a host, or run a command")
    .argument("<host>")
    .argument("[command...]")
    .passThroughOptions()
    .action(async (host: string, command: string[]) => done((await code()).ssh(host, command)));
  sandbox
    .command("reboot")
    .description("reboot hosts, and wait for them")
    .argument("[hosts...]", "names, or an inventory (default: all)")
    .action(async (hosts: string[]) => (await code()).reboot(hosts));
}

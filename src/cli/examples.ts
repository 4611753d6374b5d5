import type { Command } from "commander";

const PROD = "inventories/prod.yml";

/** By command. The program's own are under the empty name. */
export const EXAMPLES: Readonly<Record<string, readonly string[]>> = {
  "": ["init my-hosts", `plan ${PROD}`, `apply ${PROD} --sandbox`, "help apply"],
  apply: [
    `apply ${PROD}`,
    `apply ${PROD} --limit web1 --tags app --diff`,
    `apply ${PROD} -e app_version=2`,
    `apply ${PROD} --pull --confirm`,
  ],
  plan: [`plan ${PROD}`, `plan ${PROD} --format markdown > plan.md`],
  playbook: ["playbook -i hosts site.yml --check --diff", "playbook site.yml --limit web1 -b"],
  verify: [`verify ${PROD} --limit web1`],
  facts: [`facts ${PROD} --json > facts.json`],
  validate: [`validate ${PROD}`],
  graph: [`graph ${PROD} > graph.mmd`],
  render: [`render ${PROD} --out rendered --facts facts.json`],
  ignition: [`ignition ${PROD} --host web1 -o web1.ign`],
  history: [`history ${PROD}`],
  rollback: [`rollback ${PROD} --dry-run`, `rollback ${PROD} --limit web1 --to 3`],
  status: [`status ${PROD}`],
  logs: [`logs ${PROD} app.service --follow`],
  restart: [`restart ${PROD} app`],
  stop: [`stop ${PROD} app --limit web1`],
  start: [`start ${PROD} app --limit web1`],
  exec: [`exec ${PROD} app --limit web1 -- sh`, `exec ${PROD} db -- pg_dump app > app.sql`],
  password: [`password ${PROD} db`],
  prune: [`prune ${PROD} --dry-run`],
  destroy: [`destroy ${PROD} --limit web1`],
  vars: [`vars ${PROD} web1 app_port`],
  lint: ["lint quadlets/ --podman-version 5.4"],
  butane: ["butane --strict -d files node.bu -o node.ign"],
  import: ["import compose compose.yml --role shop"],
  vault: ["vault edit inventories/group_vars/all/secrets.yml", "vault encrypt-string --name db_password"],
  sandbox: ["sandbox up web1", "sandbox ssh web1 podman ps", "sandbox down"],
  init: ["init my-hosts", "init --schemas"],
  completion: ["completion fish > ~/.config/fish/completions/tsdeploy.fish"],
};

export function withExamples(program: Command): Command {
  for (const command of [program, ...program.commands]) {
    const lines = EXAMPLES[command === program ? "" : command.name()] ?? [];
    command.addHelpText("after", `\nExamples:\n${lines.map((line) => `  tsdeploy ${line}`).join("\n")}`);
  }
  return program;
}

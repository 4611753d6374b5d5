/** What to do in place of `ansible-playbook`'s flags that are not here. Each key lists those that share the advice. */
const ADVICE: Readonly<Record<string, string>> = {
  "-i --inventory --inventory-file": "the inventory comes first, as in: tsdeploy apply INVENTORY [PLAYBOOK]",
  "-b --become --become-user": "set become on the play, or give -e ansible_become=true",
  "-c --connection": "give -e ansible_connection=NAME",
  "-T --timeout": "give -e ansible_timeout=SECONDS",
  "--ssh-common-args --ssh-extra-args": "set ansible_ssh_common_args",
  "--syntax-check --list-hosts": "use tsdeploy validate",
  "--list-tasks --list-tags": "use tsdeploy playbook; tsdeploy plan lists the tasks that would change something",
  "--force-handlers": "a run that fails is rolled back",
  "--start-at-task --step": "choose tasks with --tags",
};

/** Commander's error, with a hint if it is about one of those flags. */
export function withAdvice(error: string): string {
  const [line, flag = ""] = /^error: unknown option '(--[\w-]+|-\w).*/.exec(error) ?? [];
  const advice = Object.entries(ADVICE).find(([flags]) => flags.split(" ").includes(flag))?.[1];
  return advice === undefined ? error : `${line}\n  = ${advice}\n`;
}

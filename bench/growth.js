// Costs that must grow no faster than the job.

import { memory, NONE, over, SLOW, time } from "./figures.js";
import { medians } from "./measure.js";
import { freshHosts, on, projectWith, tsdeploy } from "./rig.js";

const range = (length, each) => Array.from({ length }, (_, index) => each(index));
const play = (tasks) => ({ "playbooks/site.yml": [{ hosts: "all", gather_facts: false, tasks }] });

async function* commands() {
  const addresses = await freshHosts(2);
  const projects = [20, 200].map((count, host) => {
    const tasks = range(count, (n) => [
      { command: `echo ${n}`, register: `out${n}`, changed_when: false },
      { copy: { content: `{{ out${n}.stdout }}`, dest: `/srv/out${n}` } },
      { file: { path: `/srv/folder${n}`, state: "directory" } },
    ]);
    return projectWith(play(tasks.flat()), [addresses[host]]);
  });
  const first = [];
  for (const project of projects) first.push(await tsdeploy("apply", project, /changes/));
  const [few, many] = await medians(SLOW, ...projects.map((project) => () => tsdeploy("apply", project, NONE)));
  const trips = JSON.parse((await tsdeploy("apply", projects[1], /"ok": ?true/, "--json")).output).hosts[0].round_trips;
  yield [
    "200 commands, each with a copy and a file; no change",
    `${time(many)}, ${trips} round trips`,
    over(many, "20 commands", few),
  ];
  yield ["The same, first apply", time(first[1]), over(first[1], "20 commands", first[0])];
}

/** Times a project on a host that lacks `/srv/many`, and again with nothing to do. */
async function newAndUnchanged(files) {
  const project = projectWith(files, await freshHosts(1));
  const anew = () => {
    on("target1", "rm -rf /srv/many /var/lib/tsdeploy/stacks /var/lib/tsdeploy/objects; sync");
    return tsdeploy("apply", project, /2,?\d{3} changes/);
  };
  const [first, again] = await medians(SLOW, anew, () => tsdeploy("apply", project, NONE));
  return [time(first), over(first, "the unchanged run", again)];
}

async function* manyFiles() {
  const files = range(2000, (n) => [`files/many/${n % 20}/${n}.txt`, `${n}\n`.repeat(100)]);
  const copy = play([{ copy: { src: "many/", dest: "/srv/many" } }]);
  yield ["A copy of 2,000 small files", ...(await newAndUnchanged({ ...copy, ...Object.fromEntries(files) }))];
  const loop = play([{ file: { path: "/srv/many/{{ item }}", state: "directory" }, loop: range(2000, String) }]);
  yield ["A loop that makes 2,000 folders", ...(await newAndUnchanged(loop))];
}

async function* manyKeys() {
  const projects = [5000, 50_000].map((count) =>
    projectWith({ "inventories/group_vars/all.yml": range(count, (n) => `key_${n}: value ${n}\n`).join("") }, [
      "h.example",
    ]),
  );
  const [few, many] = await medians(SLOW, ...projects.map((project) => () => tsdeploy("validate", project, /host/)));
  yield ["validate, with 50,000 variables", `${time(many)}, ${memory(many)}`, over(many, "5,000", few)];
}

export const growth = { commands, "many-files": manyFiles, "many-keys": manyKeys };

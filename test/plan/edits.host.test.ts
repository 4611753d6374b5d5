import fc from "fast-check";
import { expect } from "vitest";
import { runSequence, sequences } from "../support/edits.js";
import { fullTest } from "../support/full.js";
import { sharedHost } from "../support/host.js";
import { ok, summary } from "../support/project.js";

const host = await sharedHost();

function real(prefix) {
  const project = host.project();
  const noted = async (pending) => {
    const report = await ok(pending);
    driver.generation = report.hosts[0].generation ?? 0;
    return summary(report);
  };
  const driver = {
    generation: 0,
    write: (path, text) =>
      host.sh(
        `printf '${text}' ${path.startsWith("/.") ? `| podman secret create ${path.split("/").at(-1)} -` : `> ${path}`}`,
      ),
    async files() {
      const found = await host.sh(`for path in /srv/${prefix}-* /etc/systemd/system/${prefix}-*; do
          [ -e $path ] || [ -L $path ] || continue; printf '%s\\0' $path; readlink $path || cat $path; printf '\\0'
        done
        podman secret inspect --showsecret --format '/.podman-secret/{{.Spec.Name}}{{"\\x00"}}{{.SecretData}}{{"\\x00"}}' $(podman secret ls --quiet --filter name=^${prefix}-) 2> /dev/null || true`);
      return Object.fromEntries(
        [...found.matchAll(/\n?([^\0]+)\0([^\0]*)\0/g)].map(([, path, text]) => [path, text]).sort(),
      );
    },
    kept: () => host.sh(`grep -rah ${prefix}-marker /var/lib/tsdeploy/objects || true`),
    apply: (tasks, prune) => noted(project.tasks(tasks).apply({ prune, settle: 0 })),
    fail: async (tasks, rollback) => expect((await project.tasks(tasks).apply({ rollback, settle: 0 })).ok).toBe(false),
    rollback: () => noted(project.rollback({ settle: 0 })),
  };
  return driver;
}

const sample = fc.sample(sequences(10), Number(process.env.SEQUENCES ?? 4));

fullTest.each(sample.map((edits, index) => [index, edits]))(
  "sequence %i of edits keeps every guarantee on a host",
  (index, edits) => runSequence(edits, real(`ed${index}`), `ed${index}`),
);

import { defineConfig } from "vitest/config";
import { BaseSequencer } from "vitest/node";

/** Vitest starts the largest files first. These are small and slow, and would end the run with one worker busy. */
const SLOW =
  /(roles\/.*|round-trips|faults|quadlet|unit|podman-secret|differential|leaks|hostile|rollout|import|install|manual|pinned-images|moved-tags|other-system|control|health)\.host|\.vm\./;

/** These install large packages, build images or take minutes. `npm test` leaves them to `npm run test:full`. */
const FULL_ONLY = [
  /test\/(roles|ansible|compose|sandbox|template)\/.*\.host\./,
  /test\/(install|manual|host\/other-system|cli\/terminal|report\/leaks|fleet\/(rollout|moves|rotation)|transport\/(sign-in|routes))\.host\./,
  /test\/(apply\/(faults|interruption|round-trips)|plan\/(fedora-layout|rootless|services\/(unit-types|pinned-images|moved-tags)))\.host\./,
  /test\/modules\/(\w+\/)?(dnf|firewalld|ufw|git|cron|podman-image|hostile|nmcli|podman-login|postgresql-.*|reboot|sefcontext|virt)\.host\./,
];

/** Loading such a file would boot its hosts, so one skipped test takes its place in the report. */
const skipFullOnly = {
  name: "skip what is left to test:full",
  enforce: "pre",
  load: (path) =>
    process.env.TSDEPLOY_TESTS !== "full" && FULL_ONLY.some((pattern) => pattern.test(path))
      ? 'import { test } from "vitest"; test.skip("this file is left to npm run test:full", () => {});'
      : undefined,
};

class SlowFirst extends BaseSequencer {
  async sort(files) {
    const sorted = await super.sort(files);
    return sorted.sort((a, b) => Number(SLOW.test(b.moduleId)) - Number(SLOW.test(a.moduleId)));
  }
}

const skipsFail = {
  onTestCaseResult(test) {
    if (test.result().state !== "skipped") return;
    console.error(`In CI a skipped test is a failure: ${test.fullName}`);
    process.exitCode = 1;
  },
};

// No project isolates its files: loading the source anew for each would take minutes in all.
export default defineConfig({
  test: {
    maxWorkers: process.env.TSDEPLOY_VM ? 2 : 3,
    sequence: { sequencer: SlowFirst },
    reporters: process.env.CI ? ["default", skipsFail] : ["default"],
    projects: [
      {
        test: {
          name: "unit",
          isolate: false,
          include: ["test/**/*.test.ts"],
          exclude: ["test/**/*.{host,vm}.test.ts"],
          setupFiles: ["test/support/setup.ts"],
          testTimeout: 60_000,
        },
      },
      {
        plugins: [skipFullOnly],
        test: {
          name: "host",
          isolate: false,
          include: ["test/**/*.host.test.ts"],
          setupFiles: ["test/support/setup.ts"],
          globalSetup: ["test/support/sandbox-setup.ts"],
          testTimeout: 400_000,
          hookTimeout: 400_000,
        },
      },
      {
        test: {
          name: "vm",
          include: process.env.TSDEPLOY_VM
            ? ["test/vm/*.vm.test.ts"]
            : process.env.TSDEPLOY_TESTS === "full"
              ? ["test/vm/boot.vm.test.ts"]
              : [],
          setupFiles: ["test/support/setup.ts"],
          testTimeout: 1_800_000,
          hookTimeout: 400_000,
        },
      },
    ],
  },
});

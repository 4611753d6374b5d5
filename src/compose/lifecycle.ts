import type { ComposeNode } from "./node.js";
import { Text } from "./text.js";
import type { Translator } from "./unit.js";

/** What Podman may need, in seconds, beyond the time that the container has to start or to stop. */
const MARGIN = 30;
/** Fedora gives a service 45 seconds to stop, and other systems 90. */
const SHORTEST_STOP_TIMEOUT = 45;
/** With its default delay, systemd gives up on a service after five quick failures. Docker never does. */
const RESTART_DELAY = "3";

const POLICIES: Readonly<Record<string, string>> = {
  "": "no",
  no: "no",
  false: "no",
  none: "no",
  always: "always",
  any: "always",
  "unless-stopped": "always",
  "on-failure": "on-failure",
};

/** Takes `restart`, or the map `deploy.restart_policy`. */
export const restart: Translator = (node, { Service, draft }) => {
  const [policy = "", count] = (node.isMap ? (node.get("condition")?.pin() ?? "any") : node.pin()).split(":");
  if (!Object.hasOwn(POLICIES, policy))
    throw node.problem(`"${policy}" is no restart policy`, "use no, always, on-failure or unless-stopped");
  Service.Restart = POLICIES[policy];
  if (Service.Restart !== "no") Service.RestartSec = RESTART_DELAY;
  if (count !== undefined || node.get("max_attempts"))
    draft.leaveOut(node, "the limit on restarts", "systemd goes on trying; set StartLimitBurst= under [Unit]");
};

export const stopGracePeriod: Translator = (node, { Container, Service }) => {
  const seconds = Math.ceil(node.seconds());
  Container.StopTimeout = String(seconds);
  if (seconds + MARGIN > SHORTEST_STOP_TIMEOUT) Service.TimeoutStopSec = String(seconds + MARGIN);
};

const DURATIONS = { interval: "HealthInterval", timeout: "HealthTimeout", start_period: "HealthStartPeriod" };

export const healthcheck: Translator = (node, { draft, Container, where }) => {
  const test = node.get("test");
  const [kind, ...words] = test?.isList ? test.items : [];
  if (test && kind && !["CMD", "CMD-SHELL", "NONE"].includes(kind.pin()))
    throw test.problem("this list must start with CMD, CMD-SHELL or NONE");
  if (node.get("disable")?.flag() || kind?.pin() === "NONE") {
    Container.HealthCmd = "none";
    return;
  }
  const texts = test?.isList ? words.map(({ text }) => text) : test ? [test.text] : [];
  const [first] = texts;
  if (!first) {
    const timed = [...Object.keys(DURATIONS), "retries"].some((key) => node.get(key));
    if (timed)
      draft.leaveOut(node, `${where}.healthcheck, which has no test,`, "the image's check keeps its own times");
    return;
  }
  // As JSON, a command survives quotes and line breaks. Podman adds "CMD" itself, but runs a list of one word in a shell.
  if (kind?.pin() !== "CMD") Container.HealthCmd = draft.templates.json([new Text("CMD-SHELL"), ...texts]);
  else if (texts.length === 1) Container.HealthCmd = `CMD ${draft.templates.plain(first)}`;
  else Container.HealthCmd = draft.templates.json(texts);
  // To Docker, zero means the default. Podman would refuse it, or never run the check.
  for (const [key, setting] of Object.entries(DURATIONS)) {
    const seconds = node.get(key)?.seconds();
    if (seconds) Container[setting] = /[dw]/.test(node.get(key)?.pin() ?? "") ? `${seconds}s` : node.get(key)?.pin();
  }
  if (node.get("retries")?.number()) Container.HealthRetries = node.get("retries")?.pin();
  draft.leaveOutOthers(node, ["test", "disable", "retries", ...Object.keys(DURATIONS)], `${where}.healthcheck`);
};

/** The longest that Docker would wait for a service to become healthy, in seconds. */
export function timeToHealth(service: ComposeNode): number {
  const check = service.get("healthcheck");
  const seconds = (key: string, fallback: number): number => check?.get(key)?.seconds() || fallback;
  const tries = (check?.get("retries")?.number() || 3) + 1;
  return Math.ceil(seconds("start_period", 0) + tries * (seconds("interval", 30) + seconds("timeout", 30)) + MARGIN);
}

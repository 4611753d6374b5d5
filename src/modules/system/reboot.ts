import { sh } from "../../formats/shell.js";
import { bootId } from "../../host/state.js";
import type { Module } from "../module.js";

interface Args {
  readonly reboot_timeout?: number;
  readonly pre_reboot_delay?: number;
  readonly post_reboot_delay?: number;
  readonly msg?: string;
}

export const reboot: Module<Args> = {
  names: ["reboot"],
  collection: "ansible.builtin",
  *plan({ reboot_timeout = 600, pre_reboot_delay = 0, post_reboot_delay = 0, msg = "Reboot initiated by tsdeploy" }) {
    yield {
      action: "restart",
      kind: "host",
      id: "by a reboot",
      // The timer lets the answer leave before sshd stops.
      run: sh`sleep ${pre_reboot_delay}; ${bootId}
        systemd-run --quiet --on-active=0.5 --timer-property=AccuracySec=100ms systemctl reboot ${`--message=${msg.replaceAll("$", "$$$$")}`}`,
      seconds: pre_reboot_delay,
      reboots: { seconds: reboot_timeout, delay: post_reboot_delay },
      opaque: true,
    };
    return { result: { rebooted: true } };
  },
};

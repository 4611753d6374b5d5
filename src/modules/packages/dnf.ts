import type { Module } from "../module.js";
import { commaList } from "../support/arguments.js";
import type { PackageArgs } from "./support/package-manager.js";
import { ensurePackages } from "./support/package-manager.js";
import { checkImage, dnfManager, managerName } from "./support/rpm.js";

export const dnf: Module<PackageArgs> = {
  names: ["dnf", "dnf5", "yum"],
  collection: "ansible.builtin",
  needs: ({ name }) => [managerName(), ...commaList(name).map((each) => dnfManager.statusOf(each))],
  plan: (args, host) =>
    host.see(managerName()).pkg_mgr === "atomic_container"
      ? checkImage(args, host)
      : ensurePackages(dnfManager, args, host),
};

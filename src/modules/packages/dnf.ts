import type { Module } from "../module.js";
import { ensurePackages } from "./support/ensure-packages.js";
import { checkPackageArguments, namedIn, type PackageArgs } from "./support/package-manager.js";
import { checkImage, dnfManager, managerName } from "./support/rpm.js";

export const dnf: Module<PackageArgs> = {
  names: ["dnf", "dnf5", "yum"],
  collection: "ansible.builtin",
  needs: (args) => [managerName(), ...namedIn(args).map((each) => dnfManager.statusOf(each))],
  check: checkPackageArguments,
  plan: (args, host) =>
    host.see(managerName()).pkg_mgr === "atomic_container"
      ? checkImage(args, host)
      : ensurePackages(dnfManager, args, host),
};

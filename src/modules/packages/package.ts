import { Problem } from "../../common/diagnostic.js";
import type { Module } from "../module.js";
import { atMostOne } from "../support/arguments.js";
import { apt, aptNeeds } from "./support/apt.js";
import { ensurePackages } from "./support/ensure-packages.js";
import { checkPackageArguments, type PackageArgs } from "./support/package-manager.js";
import { checkImage, dnfManager, managerName } from "./support/rpm.js";

interface Args extends PackageArgs {
  readonly use?: "auto" | "apt" | "dnf";
}

export const packages: Module<Args> = {
  names: ["package", "apt"],
  collection: "ansible.builtin",
  needs: (args) => [managerName(), ...aptNeeds(args)],
  check(args) {
    const { name, deb, upgrade, autoremove, update_cache, cache_valid_time } = args;
    if ((name ?? deb ?? upgrade) === undefined && !autoremove && !update_cache && !cache_valid_time)
      throw new Problem("arguments", "give the name of a package, or update_cache");
    atMostOne(args, "name", "deb");
    checkPackageArguments(args);
  },
  plan(args, host) {
    const found = host.see(managerName()).pkg_mgr;
    if (found === "atomic_container") return checkImage(args, host);
    const chosen = args.use === undefined || args.use === "auto" ? found : args.use;
    return ensurePackages(chosen === "dnf" ? dnfManager : apt, args, host);
  },
};

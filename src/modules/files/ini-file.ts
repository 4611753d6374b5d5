import { Problem } from "../../common/diagnostic.js";
import { editIni } from "../../formats/ini-edit.js";
import type { Module } from "../module.js";
import { atMostOne } from "../support/arguments.js";
import { asBytes, type EditArgs, editFile, editNeeds } from "../support/edit-file.js";

interface Args extends EditArgs {
  readonly section?: string;
  readonly option?: string;
  readonly value?: string;
  readonly values?: readonly string[];
  readonly exclusive?: boolean;
  readonly no_extra_spaces?: boolean;
  readonly ignore_spaces?: boolean;
  readonly allow_no_value?: boolean;
  readonly modify_inactive_option?: boolean;
}

export const iniFile: Module<Args> = {
  names: ["ini_file"],
  collection: "community.general",
  acceptsUnknown: ["owner", "group"],
  shownArguments: ["section", "option"],
  needs: editNeeds,
  check(args) {
    atMostOne(args, "value", "values");
    if (args.state !== "absent" && !args.allow_no_value && args.value === undefined && !args.values?.length)
      throw new Problem("arguments", "ini_file needs a value", {
        hint: "allow_no_value: true writes the option alone",
      });
  },
  plan(args, host) {
    const { section, option, value, values = value === undefined ? [] : [value], exclusive = true } = args;
    const absent = args.state === "absent";
    const edit = {
      section: section && asBytes(section),
      option: option ? asBytes(option) : undefined,
      values: values.map(asBytes),
      absent,
      exclusive: exclusive && (absent || !args.allow_no_value),
      separator: args.no_extra_spaces ? "=" : " = ",
      ignoreSpaces: args.ignore_spaces === true,
      revives: args.modify_inactive_option !== false,
    };
    return editFile({ create: true, ...args }, (text) => editIni(text, edit), host);
  },
};

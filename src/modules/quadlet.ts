import { QUADLET_FOLDER, QUADLET_TYPES } from "../formats/quadlet/names.js";
import type { Module } from "./module.js";
import { type UnitArgs, unitModule } from "./support/unit-files.js";

export const quadlet: Module<UnitArgs> = unitModule("quadlet", QUADLET_FOLDER, QUADLET_TYPES);

import { UNIT_FOLDER, UNIT_TYPES } from "../formats/quadlet/names.js";
import type { Module } from "./module.js";
import { type UnitArgs, unitModule } from "./support/unit-files.js";

export const unit: Module<UnitArgs> = unitModule("unit", UNIT_FOLDER, UNIT_TYPES);

import type { Module } from "../module.js";
import { type UnitArgs, unitModule } from "../support/unit-files.js";

export const quadlet: Module<UnitArgs> = unitModule("quadlet");

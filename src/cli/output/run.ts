import type { Report } from "../../report/report.js";
import type { Flags } from "../flags.js";
import { alike, printChanges, printChecks, printRecap } from "./hosts.js";

export interface Printer {
  /** What comes before the diagnostics. */
  body?(): void;
  /** The last word. */
  recap?(): void;
}

export function planPrinter({ hosts }: Report, { verbose }: Flags): Printer {
  return {
    body() {
      for (const host of alike(hosts)) printChanges(host, true);
    },
    recap: () => printRecap(hosts, true, verbose),
  };
}

/** `streamed` says that the changes were printed as they happened. */
export function applyPrinter({ hosts }: Report, streamed: boolean, { diff = false, verbose }: Flags): Printer {
  return {
    body() {
      for (const host of streamed ? [] : alike(hosts)) printChanges(host, diff);
      for (const host of verbose ? hosts : []) printChecks(host);
    },
    recap: () => printRecap(hosts, false, verbose),
  };
}

import { test } from "vitest";

/** This is `npm run test:full`. */
export const FULL = process.env.TSDEPLOY_TESTS === "full";

/** A slow scenario, for which `npm test` has no time. No later test may count on it. */
export const fullTest = FULL ? test : () => {};

import { test } from "vitest";

/** A slow scenario, which `npm test` skips and `npm run test:full` runs. No later test may count on it. */
export const fullTest = test.skipIf(process.env.TSDEPLOY_TESTS !== "full");

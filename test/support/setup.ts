import fc from "fast-check";
import { afterAll } from "vitest";
import { removeScratch } from "./project.js";

fc.configureGlobal({ seed: Number(process.env.SEED ?? 20_260_101), numRuns: 300 });

// The developer's own agent must not be offered to any host, nor decide a test.
delete process.env.SSH_AUTH_SOCK;

afterAll(removeScratch);

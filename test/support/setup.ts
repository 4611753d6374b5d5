import fc from "fast-check";
import { afterAll } from "vitest";
import { removeScratch } from "./project.js";

fc.configureGlobal({ seed: Number(process.env.SEED ?? 20_260_101), numRuns: 300 });

// The developer's own agent and passwords must not be offered to any host, nor decide a test.
for (const name of Object.keys(process.env)) if (/^(SSH_AUTH_SOCK$|ANSIBLE_)/.test(name)) delete process.env[name];

afterAll(removeScratch);

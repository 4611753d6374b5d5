import fc from "fast-check";
import { afterAll } from "vitest";
import { removeScratch } from "./project.js";

fc.configureGlobal({ seed: Number(process.env.SEED ?? 20_260_101), numRuns: 300 });

// The developer's own agent and passwords must not be offered to any host, nor decide a test.
for (const name of ["SSH_AUTH_SOCK", "ANSIBLE_VAULT_PASSWORD_FILE", "ANSIBLE_VAULT_IDENTITY_LIST"])
  delete process.env[name];

afterAll(removeScratch);

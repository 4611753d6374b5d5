import { fileURLToPath } from "node:url";

/** The folder that holds package.json, from `src/` and from `dist/` alike. */
export const packageRoot: string = fileURLToPath(new URL("../..", import.meta.url));

// Each is far above real use, and stops a mistake before it takes all memory or time. docs/reference/projects.md lists them.

/** Bytes in a file that is read whole, and characters in what a template gives. */
export const MAX_TEXT = 64 * 1024 * 1024;
/** Levels of YAML, of blocks and helpers in a template, of variables that use variables, and of includes. */
export const MAX_DEPTH = 100;
/** Variables that are evaluated for one variable's value. */
export const MAX_READS = 200_000;
/** Values in a YAML file with its aliases expanded, items that a helper makes, and turns of `#each` in one template. */
export const MAX_VALUES = 1_000_000;
/** Hosts in an inventory, and tasks in a project. */
export const MAX_ENTRIES = 100_000;

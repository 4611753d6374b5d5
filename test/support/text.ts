import fc from "fast-check";

const SHARP = [..."'\"\\$%`#;=&|<>*?~!(){}[] \t\n-é漢😀", "$(id)", "${HOME}", "%h", "{{x}}", "\\n", "--"];

/** Any text without NUL, rich in what shells, units and SQL treat as syntax. */
export const hostileText = fc
  .array(
    fc.oneof(fc.constantFrom(...SHARP), fc.string({ unit: "binary", maxLength: 3 }), fc.string({ maxLength: 4 })),
    { maxLength: 8 },
  )
  .map((parts) => parts.join("").replaceAll("\0", ""));

/** The same text in a YAML file, where it must not be read as a template. */
export function unsafe(text) {
  const quoted = JSON.stringify(text).replace(
    /[\x7f-\x9f\u2028\u2029\ufeff\ufffd-\uffff]/g,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
  return `!unsafe ${quoted}`;
}

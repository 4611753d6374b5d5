import { Document, isPair, isScalar, visit } from "yaml";
import type { Config } from "./config.js";

/** A config as Butane YAML, without its empty parts. */
export function formatButane(config: Config): string {
  const isEmpty = (value: unknown): boolean =>
    typeof value === "object" && Object.values(value ?? {}).every((each) => each === undefined || isEmpty(each));
  const document = new Document(config, (_, value) => (isEmpty(value) ? undefined : value), {
    version: "1.1",
    aliasDuplicateObjects: false,
  });
  visit(document, {
    Scalar(_, node, path) {
      const pair = path.at(-1);
      if (
        typeof node.value === "number" &&
        isPair(pair) &&
        isScalar(pair.key) &&
        String(pair.key.value).endsWith("mode")
      )
        node.format = "OCT";
    },
  });
  return document.toString({ lineWidth: 0, directives: false, blockQuote: "literal" });
}

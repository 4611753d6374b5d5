import { isAlias, isMap, isScalar, isSeq, parseAllDocuments, type Scalar } from "yaml";
import { Problem } from "../../common/diagnostic.js";
import { MAX_VALUES } from "../../common/limits.js";
import { type Key, mapOf } from "../../common/maps.js";
import { float, integer, octal } from "../../common/numeral.js";
import { isMapping, type Value } from "../../common/value.js";
import { pairsOf } from "./values.js";

const INTEGER = /^([-+]?)(0b[01_]+|0x[\da-fA-F_]+|0[0-7_]*|[1-9][\d_]*(?::[0-5]?\d)*)$/;
const FLOAT =
  /^([-+]?)(\d[\d_]*\.[\d_]*(?:[eE][-+]\d+)?|(?<![-+])\.\d[\d_]*(?:[eE][-+]\d+)?|\d[\d_]*(?::[0-5]?\d)+\.[\d_]*)$/;

/** What PyYAML, which reads YAML 1.1, makes of a scalar with no quotes. A date stays text. */
export function plainScalar(text: string): Key {
  if (/^(~|null|Null|NULL|)$/.test(text)) return null;
  if (/^(yes|Yes|YES|true|True|TRUE|on|On|ON)$/.test(text)) return true;
  if (/^(no|No|NO|false|False|FALSE|off|Off|OFF)$/.test(text)) return false;
  if (/^[-+]?\.(inf|Inf|INF)$/.test(text)) return float(text.startsWith("-") ? -Infinity : Infinity);
  if (/^\.(nan|NaN|NAN)$/.test(text)) return float(Number.NaN);
  const [, sign, written] = INTEGER.exec(text) ?? FLOAT.exec(text) ?? [];
  const digits = written?.replaceAll("_", "");
  if (digits === undefined || /^0[bx]$/.test(digits)) return text;
  const parts = digits.split(":");
  if (digits.includes("."))
    return float((sign === "-" ? -1 : 1) * parts.reduce((sum, part) => sum * 60 + Number(part), 0));
  if (/^0\d/.test(digits) && sign !== "-") return octal(digits);
  const magnitude = parts.reduce(
    (sum, part, index) => sum * 60n + BigInt(index === 0 ? part.replace(/^0(?=\d)/, "0o") : part),
    0n,
  );
  return integer(sign === "-" ? -magnitude : magnitude);
}

/** The same for any scalar. */
export function scalarValue({ type, tag, source = "" }: Scalar): Key {
  if (tag === "tag:yaml.org,2002:float") return float(Number(source));
  const typed =
    tag === undefined
      ? type === "PLAIN"
      : /:(int|bool|null)$/.test(tag) || (/^!(unsafe)?$/.test(tag) && type === "PLAIN");
  return typed ? plainScalar(source) : source;
}

/** PyYAML's `safe_load_all`. */
export function loadYaml(text: string): Value[] {
  let count = 0;
  return parseAllDocuments(text, { schema: "failsafe", uniqueKeys: false, logLevel: "silent" }).map((document) => {
    const read = (node: unknown): Value => {
      // The parser's message would quote the text, which may be a secret.
      if (document.errors.length > 0 || ++count > MAX_VALUES) throw new Problem("type", "this text is not YAML");
      if (isAlias(node)) return read(node.resolve(document));
      if (isScalar(node)) return scalarValue(node);
      if (isSeq(node)) return node.items.map(read);
      if (!isMap(node)) return null;
      const pairs = node.items.map(({ key, value }) => [read(key) as Key, read(value)] as const);
      const merged = pairs.flatMap(([key, value]) => (key === "<<" ? [value].flat().toReversed() : []));
      return mapOf([...merged.filter(isMapping).flatMap(pairsOf), ...pairs.filter(([key]) => key !== "<<")]);
    };
    return read(document.contents);
  });
}

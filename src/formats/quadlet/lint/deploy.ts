import { suggest } from "../../../common/nearest.js";
import type { Definition } from "../definitions.js";
import { DEPLOY, DEPLOY_KEYS } from "../deploy-section.js";
import { isUnitName, stemOf } from "../names.js";
import type { Rule } from "./finding.js";

const FORMS: Readonly<Record<string, readonly [RegExp, string]>> = {
  Port: [/^[1-9]\d{0,4}$/, "a port's number"],
  ReadySec: [/^[1-9]\d{0,5}$/, "a whole number of seconds"],
  DrainSec: [/^(0|[1-9]\d{0,5})$/, "a whole number of seconds"],
  HealthURL: [/^https?:\/\/[^\s"\\]+$/, "a URL"],
  Spare: [/^[\w:.@-]+\.service$/, "the name of one service, with .service"],
};

/** The mistakes in `[X-Deploy]`, which nothing on the host would report. */
export const deploySection: Rule = function* ({ unit, name }: Definition, { all }) {
  const code = "deploy-section";
  for (const at of unit.settings.filter(({ section, value }) => section === DEPLOY && value !== "")) {
    const [form, expected] = FORMS[at.key] ?? [];
    if (!DEPLOY_KEYS.includes(at.key))
      yield { code, at, message: `[${DEPLOY}] has no key ${at.key}`, hint: suggest(at.key, DEPLOY_KEYS) };
    else if (form?.test(at.value) === false) yield { code, at, message: `${at.key} must be ${expected}` };
  }
  const [before, spare] = ["Before", "Spare"].map((key) => unit.find(DEPLOY, key).at(-1));
  for (const each of unit.words(DEPLOY, "Before").filter((word) => !isUnitName(word) || !word.endsWith(".service")))
    yield { code, at: before, message: `${each} is not the name of a service`, hint: `write ${stemOf(each)}.service` };
  if (before && unit.last("Service", "Type") !== "oneshot")
    yield { code, at: before, message: "a migration must run to its end", hint: "add Type=oneshot under [Service]" };
  if (!spare) return;
  if (`/${name}`.endsWith(`/${spare.value}`)) yield { code, at: spare, message: "a service cannot be its own spare" };
  if (!unit.last(DEPLOY, "Divert") || !unit.last(DEPLOY, "Restore"))
    yield {
      code,
      at: spare,
      message: "nothing sends the requests to the spare and back",
      hint: "give both Divert= and Restore=",
    };
  const pod = unit.last("Container", "Pod");
  if (
    pod &&
    all.some((other) => `/${other.name}`.endsWith(`/${spare.value}`) && other.unit.last("Container", "Pod") === pod)
  )
    yield { code, at: spare, message: "a spare cannot share its service's pod, where both would want the same port" };
};

import { toText, truthy } from "../../common/value.js";
import { clockAt, strftime, strptime } from "../../formats/python/time.js";
import { DateTime } from "../jinja/dates.js";
import type { Helpers } from "./helper.js";
import { asNumber, scoped, strict } from "./helper.js";

export const timeHelpers: Helpers = {
  strftime: scoped("text second? utc?", ([format = "", second = null, utc = false], { scope }) =>
    strftime(
      toText(format),
      clockAt(second === null ? scope.controller.now : new Date(asNumber(second) * 1000), truthy(utc)),
    ),
  ),
  to_datetime: strict(
    "text format?",
    (text, format = "%Y-%m-%d %H:%M:%S") => new DateTime(strptime(toText(text), toText(format))),
  ),
};

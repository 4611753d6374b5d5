import { float } from "../../common/numeral.js";
import { plural } from "../../common/plural.js";
import { Instance, toText, type Value } from "../../common/value.js";
import { type Clock, epochOf, strftime } from "../../formats/python/time.js";
import { SECONDS } from "../../formats/python/values.js";
import { defined } from "../scope.js";
import { attributes, Callable, method } from "./objects.js";

function isoText(clock: Clock, between: string, fraction: boolean): string {
  return strftime(`%F${between}%T${fraction ? ".%f" : ""}%z`, clock).replace(
    /(?<=:\d\d(\.\d+)?[-+]\d\d)(?=\d\d$)/,
    ":",
  );
}

/** Python's `datetime`, as `now()` and `to_datetime` give it. */
export class DateTime extends Instance {
  constructor(readonly clock: Clock) {
    const { face } = clock;
    const fraction = face.getUTCMilliseconds() > 0;
    const field = (format: string): number => Number(strftime(format, clock));
    super(
      "datetime",
      isoText(clock, " ", fraction),
      attributes({
        ...Object.fromEntries(
          Object.entries({
            year: "%Y",
            month: "%m",
            day: "%d",
            hour: "%H",
            minute: "%M",
            second: "%S",
            microsecond: "%f",
          }).map(([name, format]) => [name, field(format)]),
        ),
        strftime: method((format = "") => strftime(toText(format), clock)),
        isoformat: new Callable(
          "method",
          "<method>",
          ({ args: [between = "T"], named: { sep = between, timespec = "auto" } }) =>
            isoText(clock, toText(defined(sep)), fraction && timespec !== "seconds"),
        ),
        timestamp: method(() => float(epochOf(clock) / 1000)),
        weekday: method(() => field("%u") - 1),
        isoweekday: method(() => field("%u")),
        date: method(() => strftime("%F", clock)),
        [SECONDS]: face.getTime() / 1000 - (clock.offset ?? 0) * 60,
      }),
    );
  }
}

/** Python's `timedelta`, which is what lies between two dates. */
export class Period extends Instance {
  constructor(readonly seconds: number) {
    const days = Math.floor(seconds / 86_400);
    const rest = seconds - days * 86_400;
    const time = strftime(`%-H:%M:%S${rest % 1 ? ".%f" : ""}`, { face: new Date(Math.round(rest * 1000)), offset: 0 });
    const text = days === 0 ? time : `${days < 0 ? "-" : ""}${plural(Math.abs(days), "day")}, ${time}`;
    super(
      "timedelta",
      text,
      attributes({ days, seconds: Math.floor(rest), total_seconds: method(() => float(seconds)), [SECONDS]: seconds }),
    );
  }
}

/** `a + b` or `a - b`, where both are dates or periods. Undefined for other values. */
export function addTimes(a: Value, b: Value, sign: 1 | -1): Value | undefined {
  if (a instanceof DateTime && b instanceof DateTime && sign < 0)
    return new Period(Number(a.get(SECONDS)) - Number(b.get(SECONDS)));
  if (!(b instanceof Period)) return undefined;
  if (a instanceof Period) return new Period(a.seconds + sign * b.seconds);
  return a instanceof DateTime
    ? new DateTime({ ...a.clock, face: new Date(a.clock.face.getTime() + sign * b.seconds * 1000) })
    : undefined;
}

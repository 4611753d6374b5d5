const SECRET_NAME = /(pass(word|wd|phrase)|secret|token|api_?key|_key|(^|_)(pass|pwd?))$|(password|secret)_/i;
/** Endings that make the value a fact about a secret, such as its file or its length. */
const ABOUT_A_SECRET = /_(file|path|dir|name|id|user(name)?|url|uri|type|method|length|size|days|enabled?|regex)$/i;
const PUBLIC = /(^|_)pub(lic|lishable)?_(\w+_)?key$/i;
const SWITCH = /^(yes|no|true|false|on|off|none|null|[01]|)$/i;
const URL_WITH_PASSWORD = /:\/\/[^\s/@:]*:[^\s/@]+@/;

/** Whether a variable seems to hold a password or a key. Without a value, its name alone decides. */
export function looksSecret(name: string, value?: string): boolean {
  const named = SECRET_NAME.test(name) && !ABOUT_A_SECRET.test(name) && !PUBLIC.test(name);
  if (value === undefined) return named;
  return (named && !SWITCH.test(value) && !/^\/(run|etc|var)\//.test(value)) || URL_WITH_PASSWORD.test(value);
}

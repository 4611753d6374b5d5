/**
 * `{ ...base, ...more }`, for code that runs for every task of every plan. V8 gives each result of such a spread a shape of
 * its own, which makes it several times slower to build and to read.
 */
export function extend<Base extends object, const More extends object>(
  base: Base,
  more: More,
): Omit<Base, keyof More> & More {
  return Object.assign({}, base, more);
}

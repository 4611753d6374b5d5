/** How often to time what takes seconds, and what takes minutes or needs a pause. */
export const [QUICK, SLOW] = [9, Number(process.env.RUNS ?? 3)];
export const [FIRST, NONE, ONE] = [/now at generation 1$/m, /no changes/, /2 changes, 1 restart/];

export const time = ({ seconds }) => `${seconds.toPrecision(3)} s`;
export const memory = ({ megabytes }) => `${Math.round(megabytes)} MB`;
export const ratio = (a, b) => `${(a.seconds / b.seconds).toPrecision(3)}×`;
export const faster = (ours, others) =>
  Object.entries(others).map(([name, theirs]) => `${name} ${time(theirs)} (${ratio(theirs, ours)})`);
export const over = (ours, name, base) => `${ratio(ours, base)} ${name}, ${time(base)}`;

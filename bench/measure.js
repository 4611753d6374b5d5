import { spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { connect, createServer } from "node:net";

/** Runs a program that has to succeed. Gives its output, its seconds, and the most megabytes that it held. */
export function measure(program, args, env = {}) {
  return new Promise((resolve, reject) => {
    const began = performance.now();
    const child = spawn(program, args, { env: { ...process.env, ...env }, stdio: ["ignore", "pipe", "pipe"] });
    let [output, megabytes] = ["", 0];
    for (const stream of [child.stdout, child.stderr])
      stream.on("data", (chunk) => {
        output += chunk;
      });
    const watch = setInterval(() => {
      const [, kilobytes = 0] = /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, "utf8")) ?? [];
      megabytes = Math.max(megabytes, (kilobytes * 1024) / 1e6);
    }, 50);
    child.on("exit", () => clearInterval(watch));
    child.on("close", (status) => {
      if (status === 0) resolve({ output, megabytes, seconds: (performance.now() - began) / 1000 });
      else reject(new Error(`${program} ${args.join(" ")} exited with ${status}:\n${output.slice(-3000)}`));
    });
  });
}

/** The median seconds and peak memory of each trial. They take turns, so that a slow spell of the machine hits all alike. */
export async function medians(times, ...trials) {
  const results = trials.map(() => []);
  for (let turn = 0; turn < times; turn++)
    for (const [index, trial] of trials.entries()) results[index].push(await trial(turn));
  return results.map((all) => ({
    seconds: all.map(({ seconds }) => seconds).sort((a, b) => a - b)[Math.floor(times / 2)],
    megabytes: Math.max(...all.map(({ megabytes }) => megabytes)),
  }));
}

/** A port on loopback that leads to a host's sshd, and adds `milliseconds` to each round trip. */
export async function slowLine(address, milliseconds) {
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ host: address, port: 22, noDelay: true });
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      from.on("data", (chunk) => setTimeout(() => to.write(chunk), milliseconds / 2));
      from.on("error", () => {}).on("close", () => setTimeout(() => to.end(), milliseconds / 2));
    }
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  return server.unref().address().port;
}

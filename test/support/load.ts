import { Agent, request } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";

/** No run may keep its requests going for longer. */
const MOST_SECONDS = 180;

function ask(host, path, agent, method) {
  return new Promise((resolve) => {
    const sent = request(
      { host: host.address, path, method, agent, headers: { Host: "shop.example" }, timeout: 60_000 },
      (answer) => {
        let body = "";
        answer.on("data", (chunk) => {
          body += chunk;
        });
        answer.on("close", () =>
          resolve(
            answer.statusCode === 200 && answer.complete && /^\w+\n$/.test(body)
              ? { version: body.trim() }
              : { failure: `${answer.statusCode} ${body}` },
          ),
        );
        answer.on("error", () => {});
      },
    );
    sent
      .on("timeout", () => sent.destroy(new Error("timed out")))
      .on("error", ({ message }) => resolve({ failure: message }));
    sent.end(method === "POST" ? "order" : undefined);
  });
}

/**
 * Sends requests to a sandbox host's Caddy while `work` runs: a GET every 50 ms, on kept connections, and every 500 ms a
 * POST that takes 2 s. Caddy never repeats a POST that has reached the app.
 */
export async function underLoad(host, work) {
  const agent = new Agent({ keepAlive: true });
  const sent = [];
  let done = false;
  const sending = (async () => {
    for (let tick = 0; !done && tick < MOST_SECONDS * 20; tick++) {
      sent.push(ask(host, "/version", agent, "GET"));
      if (tick % 10 === 0) sent.push(ask(host, "/cgi-bin/slow", agent, "POST"));
      await sleep(50);
    }
  })();
  const result = await work().finally(() => {
    done = true;
  });
  await sending;
  const answers = await Promise.all(sent);
  agent.destroy();
  const versions = [...new Set(answers.flatMap(({ version }) => version ?? []))];
  return { result, sent: answers.length, failures: answers.flatMap(({ failure }) => failure ?? []), versions };
}

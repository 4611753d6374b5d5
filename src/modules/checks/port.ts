import { sh } from "../../formats/shell.js";
import { type CheckKind, complaint } from "./check.js";

interface Args {
  readonly port: number;
  readonly address?: string;
}

export const port: CheckKind<Args> = {
  kind: "port",
  describe: ({ port, address = "127.0.0.1" }) => `${address} port ${port} accepts connections`,
  // Podman itself listens on a published port, so only a connection shows that the container does.
  script: ({ port, address = "127.0.0.1" }, seconds) =>
    sh`timeout ${seconds} bash -c ': <> "/dev/tcp/$0/$1"' ${address} ${port}`,
  judge: (reply) => (reply.status === 0 ? undefined : complaint(reply).replace(/.*\/dev\/tcp\/\S+ /, "")),
};

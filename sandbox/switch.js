// The Ethernet switch between a sandbox's virtual machines. Each sends its frames here, one in each UDP datagram.
//
//   node switch.js PORT      in the sandbox's folder
import { createSocket } from "node:dgram";
import { existsSync, readdirSync, readFileSync } from "node:fs";

const socket = createSocket("udp4");
/** The port behind each MAC address that has sent a frame. */
const learnt = new Map();
let ports = [];

function readPorts() {
  if (!existsSync("hosts")) process.exit();
  ports = readdirSync("hosts").flatMap((number) => {
    try {
      return JSON.parse(readFileSync(`hosts/${number}/host.json`, "utf8")).port;
    } catch {
      // The host is being made or removed.
      return [];
    }
  });
}

socket.on("message", (frame, { port: from }) => {
  if (!ports.includes(from)) return;
  learnt.set(frame.toString("hex", 6, 12), from);
  const known = learnt.get(frame.toString("hex", 0, 6));
  for (const port of known ? [known] : ports) if (port !== from) socket.send(frame, port, "127.0.0.1", () => {});
});
socket.bind(Number(process.argv[2]), "127.0.0.1");
setInterval(readPorts, 1000);

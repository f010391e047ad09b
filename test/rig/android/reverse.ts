import type { Duplex } from "node:stream";
import type { FakeDevice } from "./device.js";

const FIRST_FREE_PORT = 1024;

const message = (text: string) => `${text.length.toString(16).padStart(4, "0")}${text}`;

/** adbd's answer to what follows `reverse:`. */
function answer({ reversed, ports }: FakeDevice, request: string) {
  if (request === "list-forward") {
    return message(Array.from(reversed, ([from, to]) => `host-19 ${from} ${to}\n`).join(""));
  }
  const [, verb, from, to] = /^(\w+):([^;]+);?(.*)$/.exec(request);
  if (verb === "killforward") return reversed.delete(from) ? "OKAY" : `FAIL${message(`listener '${from}' not found`)}`;
  const port = Number(from.slice("tcp:".length));
  const refusal = port < FIRST_FREE_PORT ? "Permission denied" : ports.has(port) && "Address already in use";
  if (refusal) return `FAIL${message(`cannot bind listener: ${refusal}`)}`;
  reversed.set(from, to);
  return "OKAY";
}

export function reverseService(device: FakeDevice, request: string) {
  return (stream: Duplex) => void stream.end(answer(device, request));
}

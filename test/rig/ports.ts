import { randomInt } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:net";

/** Below those that the system hands out by itself, and those of the simulators' runners. */
const PORTS = { from: 10_000, to: 22_000 };

/** A loopback port for a server that listens later. Meanwhile no other test's listener or connection is given it. */
export async function sparePort(): Promise<number> {
  const port = randomInt(PORTS.from, PORTS.to);
  const server = createServer().listen(port, "127.0.0.1");
  try {
    await once(server, "listening");
  } catch (error) {
    if (error.code === "EADDRINUSE") return sparePort();
    throw error;
  }
  await once(server.close(), "close");
  return port;
}

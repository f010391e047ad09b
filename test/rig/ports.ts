import { randomInt } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:net";

/** Below those that the system hands out by itself, and those of the simulators' runners. */
const PORTS = { from: 10_000, to: 22_000 };

async function isFree(port: number): Promise<boolean> {
  const server = createServer().listen(port, "127.0.0.1");
  try {
    await once(server, "listening");
  } catch (error) {
    if (error.code === "EADDRINUSE") return false;
    throw error;
  }
  await once(server.close(), "close");
  return true;
}

/**
 * A loopback port for a server that listens later. Meanwhile no other test's listener or connection is given it. The
 * ports at these distances from it are free too.
 */
export async function sparePort(...distances: number[]): Promise<number> {
  const port = randomInt(PORTS.from, PORTS.to - Math.max(0, ...distances));
  const free = await Promise.all([0, ...distances].map((distance) => isFree(port + distance)));
  return free.every(Boolean) ? port : sparePort(...distances);
}

import { createServer } from "node:net";

const FIRST = 20_000;
const BLOCKS = 100;
/** Each block of a hundred ports has ten for each of vitest's workers. */
const OWN = 10 * (Number(process.env.VITEST_POOL_ID ?? 0) % 10);
let block = Math.floor(Math.random() * BLOCKS);

const isFree = (port: number) =>
  new Promise((resolve) => {
    const server = createServer().once("error", () => resolve(false));
    server.listen(port, "127.0.0.1", () => server.close(() => resolve(true)));
  });

/**
 * A free port that stays so until its server starts, and while that is down: it is below those that the system gives
 * out. So are the ports at these distances from it, which must be under ten past a hundred.
 */
export async function serverPort(...distances: number[]): Promise<number> {
  for (let left = BLOCKS; left > 0; left--) {
    const port = FIRST + 100 * (block++ % BLOCKS) + OWN;
    if ((await Promise.all([0, ...distances].map((distance) => isFree(port + distance)))).every(Boolean)) return port;
  }
  throw new Error(`No port from ${FIRST} on is free.`);
}

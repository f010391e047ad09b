import { once } from "node:events";
import { connect, createServer, type Socket } from "node:net";

/** A stretch of network before a server on loopback. While it is cut it passes nothing, and closes nothing. */
export async function startRelay(url: string) {
  const sockets = new Set<Socket>();
  const held: (() => void)[] = [];
  let isCut = false;
  const pass = (step: () => void) => void (isCut ? held.push(step) : step());
  function carry(from: Socket, to: Socket) {
    sockets.add(from.setNoDelay());
    from.on("data", (chunk) => pass(() => to.write(chunk))).on("error", () => {});
    from.once("close", () => {
      sockets.delete(from);
      pass(() => to.end());
    });
  }
  const server = createServer((near) => {
    const far = connect(Number(new URL(url).port), "127.0.0.1");
    carry(near, far);
    carry(far, near);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `nats://127.0.0.1:${server.address().port}`,
    cut() {
      isCut = true;
    },
    /** What was sent meanwhile arrives, as it does when TCP has kept trying. */
    mend() {
      isCut = false;
      for (const step of held.splice(0)) step();
    },
    stop() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}

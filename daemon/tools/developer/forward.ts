import { once } from "node:events";
import { rm } from "node:fs/promises";
import { createServer, type Socket } from "node:net";
import { join } from "node:path";
import type { Duplex } from "node:stream";
import { makeSocketFolder } from "../../../host/socket/folder.js";
import { splice } from "../../../host/socket/splice.js";
import { toHandsetError } from "../../../protocol/errors.js";
import type { Operations } from "../../drivers/operations.js";
import { type Context, untilAborted, within } from "../../runtime/context.js";

const MAX_CONNECTIONS = 256;
const CONNECT_TIMEOUT_MS = 15_000;
const SOCKET_NAME = "port.sock";

/** Joins each connection to a Unix socket with a port of the device, until the signal aborts. */
export async function forwardPort(device: Pick<Operations, "connectPort">, port: number, ctx: Context): Promise<never> {
  const streams = new Set<Duplex>();
  function own(stream: Duplex): void {
    streams.add(stream);
    stream.on("error", () => stream.destroy()).on("close", () => streams.delete(stream));
  }

  async function serve(client: Socket): Promise<void> {
    own(client);
    try {
      const limit = { timeoutMs: CONNECT_TIMEOUT_MS, what: `Connecting to port ${port}` };
      const remote = await within(ctx, limit, (step) => device.connectPort(port, step));
      own(remote);
      if (client.destroyed) remote.destroy();
      else splice(client, remote);
    } catch (cause) {
      const { message, code } = toHandsetError(cause);
      ctx.progress({ item: { error: message, code } });
      client.destroy();
    }
  }

  const folder = await makeSocketFolder("handset-forward-", SOCKET_NAME);
  const socketPath = join(folder, SOCKET_NAME);
  const server = createServer({ allowHalfOpen: true }, serve);
  server.maxConnections = MAX_CONNECTIONS;
  try {
    await once(server.listen(socketPath), "listening");
    const broken = new Promise<never>((_resolve, reject) => server.on("error", reject));
    ctx.note(`forwarding port ${port}`);
    return await untilAborted(
      Promise.race([broken, ctx.send({ item: { socketPath } }).then(() => broken)]),
      ctx.signal,
    );
  } finally {
    server.close();
    for (const stream of streams) stream.destroy();
    await rm(folder, { recursive: true, force: true });
  }
}

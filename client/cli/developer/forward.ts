import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { splice } from "../../../host/socket/splice.js";
import { errnoOf, HandsetError, messageOf } from "../../../protocol/errors.js";
import type { ProgressReport } from "../../library/connection.js";
import type { Cli } from "../frame/cli.js";

const LOOPBACK = "127.0.0.1";

/** A simulator has no network of its own, so such a forward would take the app's port and connect to itself. */
async function refuseLoop(cli: Cli, port: number): Promise<void> {
  const { kind, host, name } = await cli.tool("describeDevice", {});
  if (kind !== "simulator" || host !== undefined) return;
  const message = `${name} shares this Mac's ports. Connect to ${LOOPBACK}:${port} directly, or choose another --local.`;
  throw new HandsetError("invalid_params", message);
}

/** Listens on loopback for as long as the daemon serves the device's port on its private socket. */
export async function forward(cli: Cli, devicePort: number, localPort: number): Promise<void> {
  if (localPort === devicePort) await refuseLoop(cli, devicePort);
  const sockets = new Set<Socket>();
  let socketPath: string | undefined;
  const server = createServer({ allowHalfOpen: true, noDelay: true }, (client) => {
    if (socketPath === undefined) return void client.destroy();
    const daemon = connect({ path: socketPath, allowHalfOpen: true });
    for (const socket of [client, daemon]) sockets.add(socket.on("close", () => sockets.delete(socket)));
    splice(client, daemon);
  });
  await once(server.listen(localPort, LOOPBACK), "listening").catch((error) => {
    const seen = errnoOf(error) === "EADDRINUSE" ? "something else does" : messageOf(error);
    const message = `Cannot listen on ${LOOPBACK}:${localPort}: ${seen}. Choose another port, or leave it out for a free one.`;
    throw new HandsetError("invalid_params", message);
  });
  server.on("error", (error) => cli.note(messageOf(error)));
  const { port } = server.address() as AddressInfo;

  async function onProgress({ item }: ProgressReport): Promise<void> {
    if (typeof item?.error === "string") cli.note(item.error);
    if (typeof item?.socketPath !== "string") return;
    socketPath = item.socketPath;
    await cli.print({ success: true, host: LOOPBACK, port, devicePort }, () => `${LOOPBACK}:${port}`);
    if (!cli.json) cli.note(`Forwarding to port ${devicePort} of the device. Ctrl-C stops it.`);
  }
  try {
    await cli.tool("forwardPort", { port: devicePort }, { onProgress });
  } finally {
    server.close();
    for (const socket of sockets) socket.destroy();
  }
}

import { once } from "node:events";
import type { AddressInfo, Server } from "node:net";
import { errnoOf, HandsetError, messageOf } from "../../../protocol/errors.js";

const LOOPBACK = "127.0.0.1";

/** Without a `port` it takes the usual one, or any free one when that is taken. */
export async function listenOnLoopback(
  server: Server,
  port: number | undefined,
  usualPort: number,
): Promise<{ host: string; port: number }> {
  try {
    await once(server.listen(port ?? usualPort, LOOPBACK), "listening");
    return { host: LOOPBACK, port: (server.address() as AddressInfo).port };
  } catch (error) {
    if (port === undefined) return listenOnLoopback(server, 0, usualPort);
    const why = errnoOf(error) === "EADDRINUSE" ? "another program has it" : messageOf(error);
    const message = `Could not listen on port ${port}: ${why}. Choose another port, or 0 for any free one.`;
    throw new HandsetError("invalid_params", message, { cause: error });
  }
}

import { once } from "node:events";
import { createServer, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { errnoOf, HandsetError, messageOf } from "../../../protocol/errors.js";
import { createView, type ViewOptions } from "./middleware.js";

const LOOPBACK = "127.0.0.1";
const USUAL_PORT = 4726;

export interface ServeOptions extends ViewOptions {
  /** 0 takes any free port. The default is 4726, or any free port when that is taken. */
  port?: number;
}

export interface ServedView {
  /** The link to open, with this run's token. */
  readonly url: string;
  close(): Promise<void>;
}

async function listen(server: Server, port: number | undefined): Promise<void> {
  try {
    await once(server.listen(port ?? USUAL_PORT, LOOPBACK), "listening");
  } catch (error) {
    if (port === undefined) return listen(server, 0);
    const why = errnoOf(error) === "EADDRINUSE" ? "another program has it" : messageOf(error);
    const message = `Could not listen on port ${port}: ${why}. Choose another port, or 0 for any free one.`;
    throw new HandsetError("invalid_params", message, { cause: error });
  }
}

/** The page on a server of its own, which listens on loopback only. */
export async function serveView({ port, ...options }: ServeOptions = {}): Promise<ServedView> {
  const view = createView(options);
  const server = createServer(view);
  await listen(server, port);
  return {
    url: `http://${LOOPBACK}:${(server.address() as AddressInfo).port}${view.path}`,
    async close() {
      server.close();
      await view.close();
      server.closeAllConnections();
    },
  };
}

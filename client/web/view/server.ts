import { createServer } from "node:http";
import { listenOnLoopback } from "./listen.js";
import { createView, type ViewOptions } from "./middleware.js";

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

/** The page on a server of its own, which listens on loopback only. */
export async function serveView({ port, ...options }: ServeOptions = {}): Promise<ServedView> {
  const view = createView(options);
  const server = createServer(view);
  const address = await listenOnLoopback(server, port, USUAL_PORT);
  return {
    url: `http://${address.host}:${address.port}${view.path}`,
    async close() {
      server.close();
      await view.close();
      server.closeAllConnections();
    },
  };
}

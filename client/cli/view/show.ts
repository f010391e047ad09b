import { once } from "node:events";
import { type ServeOptions, serveView } from "../../web/view/server.js";
import type { Cli } from "../frame/cli.js";

/** Serves the page and prints its link, until the command is stopped. `work` runs meanwhile. */
export async function showView(cli: Cli, options: ServeOptions, work?: () => Promise<void>): Promise<void> {
  const view = await serveView(options);
  try {
    await cli.print({ url: view.url }, () => view.url);
    if (!cli.json) cli.note("Open this link in a browser. Whoever has it can drive the devices. Ctrl-C stops.");
    await work?.();
    if (!cli.signal.aborted) await once(cli.signal, "abort");
  } finally {
    await view.close();
  }
}

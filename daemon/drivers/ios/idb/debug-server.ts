import { hasCode } from "../../../../protocol/errors.js";
import type { Context } from "../../../runtime/context.js";
import type { DebugServerRequest } from "../../operations/developer.js";
import { findApp, stopApp } from "./apps.js";
import type { Request } from "./client.js";
import type { Companion } from "./companion.js";

async function ask(companion: Companion, control: Request<"debugserver">["control"], ctx: Context): Promise<string[]> {
  const commands: string[] = [];
  for await (const { status } of companion.stream("debugserver", [{ control }], ctx)) {
    commands.push(...(status?.lldbBootstrapCommands ?? []));
  }
  return commands;
}

/** A device's debugserver. Only the companion that started one knows of it, so that is a sibling kept for the purpose. */
export class DebugServer {
  #owner: Companion | undefined;
  #appId: string | undefined;

  constructor(private readonly companion: Companion) {}

  async request(request: DebugServerRequest, ctx: Context): Promise<{ lldbCommands: string[] }> {
    if (request.action === "start") return { lldbCommands: await this.#start(request.appId, ctx) };
    const owner = this.#owner ?? this.companion;
    const running = await ask(owner, { case: "status", value: {} }, ctx);
    if (request.action === "status") return { lldbCommands: running };
    // It fails when there is nothing to stop.
    if (running.length > 0) await ask(owner, { case: "stop", value: {} }, ctx);
    // The app was launched suspended, and stays so if no debugger has let it go.
    if (this.#appId) await stopApp(owner, this.#appId, ctx);
    await this.#forget();
    return { lldbCommands: [] };
  }

  /** Stops the server that the holder started, if any. */
  async rest(ctx: Context): Promise<void> {
    try {
      if (this.#appId) await this.request({ action: "stop" }, ctx);
    } finally {
      await this.#forget();
    }
  }

  async #start(appId: string, ctx: Context): Promise<string[]> {
    this.#owner ??= this.companion.sibling();
    const owner = this.#owner;
    const { bundleId } = await findApp(owner, appId, ctx);
    const start = () => ask(owner, { case: "start", value: { bundleId } }, ctx);
    const commands = await start().catch(async (error: unknown) => {
      // It launches the app itself. Stopping it only now spares one that cannot be debugged anyway.
      if (!hasCode(error, "action_failed") || !/as (is|it is already) running/.test(error.message)) throw error;
      await stopApp(owner, appId, ctx);
      return start();
    });
    this.#appId = appId;
    return commands;
  }

  async #forget(): Promise<void> {
    const owner = this.#owner;
    this.#owner = undefined;
    this.#appId = undefined;
    await owner?.close();
  }
}

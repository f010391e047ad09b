import type { AppTrouble } from "../../../../protocol/models/screen.js";
import type { Context } from "../../../runtime/context.js";
import type { AppBackend } from "../shared/apps.js";
import type { AxNode } from "./accessibility.js";
import { LaunchedApp, SPRINGBOARD } from "./launched-app.js";

const MAX_REMEMBERED = 64;

/**
 * Which app is in front, and whether the one that handset launched has died. The tree gives only a name and, from
 * newer companions, a pid. The device is asked once for each, and then only when the launched app is not in front.
 */
export class Foreground {
  readonly #appIds = new Map<number | string, string | undefined>();
  readonly #launched = new LaunchedApp(async (appId, ctx) => (await this.apps.runningApps(ctx)).has(appId));

  constructor(private readonly apps: Pick<AppBackend, "listApps" | "runningApps">) {}

  launched(appId: string, pid: number | undefined): void {
    this.#launched.watch(appId);
    if (pid !== undefined) this.#remember(pid, appId);
  }

  unwatch(appId?: string): void {
    this.#launched.unwatch(appId);
  }

  forgetNames(): void {
    this.#appIds.clear();
  }

  /** Neither is worth failing a read for. */
  async inspect(application: AxNode, ctx: Context): Promise<{ appId?: string; trouble?: AppTrouble }> {
    try {
      const appId = await this.identify(application, ctx);
      const trouble = await this.#launched.trouble(appId, ctx);
      return { ...(appId && { appId }), ...(trouble && { trouble }) };
    } catch {
      ctx.signal.throwIfAborted();
      return {};
    }
  }

  async identify({ pid, AXLabel }: AxNode, ctx: Context): Promise<string | undefined> {
    const name = AXLabel?.trim() ?? "";
    const key = pid || name;
    if (this.#appIds.has(key)) return this.#appIds.get(key);
    const byPid = pid ? [...(await this.apps.runningApps(ctx))].find(([, running]) => running === pid) : undefined;
    const appId = byPid?.[0] ?? (await this.#named(name, ctx));
    this.#remember(key, appId);
    return appId;
  }

  async #named(name: string, ctx: Context): Promise<string | undefined> {
    // The home screen is a daemon with a blank name, and is in no list of apps.
    if (name === "" || name === "SpringBoard") return SPRINGBOARD;
    const [app, namesake] = (await this.apps.listApps(ctx)).filter((app) => app.name === name);
    return namesake ? undefined : app?.appId;
  }

  #remember(key: number | string, appId: string | undefined): void {
    if (this.#appIds.size >= MAX_REMEMBERED) this.#appIds.clear();
    this.#appIds.set(key, appId);
  }
}

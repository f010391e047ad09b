import type { AppTrouble } from "../../../../protocol/models/screen.js";
import type { Context } from "../../../runtime/context.js";
import type { AppBackend } from "../shared/apps.js";
import type { AxNode } from "./accessibility.js";

const SPRINGBOARD = "com.apple.springboard";
const MAX_REMEMBERED = 64;
/** Between checks on an app that runs but is not in front, as under a permission prompt. */
const RECHECK_MS = 1000;

interface Watched {
  appId: string;
  checkedAt?: number;
  died?: boolean;
}

/**
 * Which app is in front, and whether the one that handset launched has died. The tree gives only a name and, from
 * newer companions, a pid. The device is asked once for each, and then only when the launched app is not in front.
 */
export class Foreground {
  readonly #appIds = new Map<number | string, string | undefined>();
  #watched: Watched | undefined;

  constructor(private readonly apps: Pick<AppBackend, "listApps" | "runningApps">) {}

  launched(appId: string, pid: number | undefined): void {
    this.#watched = { appId };
    if (pid !== undefined) this.#remember(pid, appId);
  }

  /** Its going is no news, for this app or for any. */
  unwatch(appId?: string): void {
    if (appId === undefined || this.#watched?.appId === appId) this.#watched = undefined;
  }

  forgetNames(): void {
    this.#appIds.clear();
  }

  /** Neither is worth failing a read for. */
  async inspect(application: AxNode, ctx: Context): Promise<{ appId?: string; trouble?: AppTrouble }> {
    try {
      const appId = await this.identify(application, ctx);
      const trouble = await this.#trouble(appId, ctx);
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

  async #trouble(inFront: string | undefined, ctx: Context): Promise<AppTrouble | undefined> {
    const watched = this.#watched;
    if (!watched) return undefined;
    const { appId } = watched;
    // An app that dies gives way to the home screen.
    if (inFront !== SPRINGBOARD) {
      this.#watched = watched.died && inFront !== appId ? undefined : { appId };
      return undefined;
    }
    if (!watched.died && ctx.clock.monotonic() - (watched.checkedAt ?? -Infinity) >= RECHECK_MS) {
      watched.died = !(await this.apps.runningApps(ctx)).has(appId);
      watched.checkedAt = ctx.clock.monotonic();
    }
    const message = `${appId} is no longer running: it crashed or quit. Launch it again.`;
    return watched.died ? { kind: "crashed", appId, message } : undefined;
  }
}

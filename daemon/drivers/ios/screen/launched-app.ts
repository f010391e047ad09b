import type { AppTrouble } from "../../../../protocol/models/screen.js";
import type { Context } from "../../../runtime/context.js";

export const SPRINGBOARD = "com.apple.springboard";
/** Between checks on an app that runs but is not in front, as under a permission prompt. */
const RECHECK_MS = 1000;

/** Whether the app that handset launched has died. The device is asked only when the home screen is in front. */
export class LaunchedApp {
  #watched: { appId: string; checkedAt?: number; died?: boolean } | undefined;

  constructor(private readonly isRunning: (appId: string, ctx: Context) => Promise<boolean>) {}

  watch(appId: string): void {
    this.#watched = { appId };
  }

  /** Its going is no news, for this app or for any. */
  unwatch(appId?: string): void {
    if (appId === undefined || this.#watched?.appId === appId) this.#watched = undefined;
  }

  async trouble(inFront: string | undefined, ctx: Context): Promise<AppTrouble | undefined> {
    const watched = this.#watched;
    if (!watched) return undefined;
    const { appId } = watched;
    // An app that dies gives way to the home screen.
    if (inFront !== SPRINGBOARD) {
      this.#watched = watched.died && inFront !== appId ? undefined : { appId };
      return undefined;
    }
    if (!watched.died && ctx.clock.monotonic() - (watched.checkedAt ?? -Infinity) >= RECHECK_MS) {
      watched.died = !(await this.isRunning(appId, ctx));
      watched.checkedAt = ctx.clock.monotonic();
    }
    const message = `${appId} is no longer running: it crashed or quit. Launch it again.`;
    return watched.died ? { kind: "crashed", appId, message } : undefined;
  }
}

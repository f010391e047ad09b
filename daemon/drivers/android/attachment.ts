import { messageOf } from "../../../protocol/errors.js";
import type { DeviceInfo } from "../../../protocol/models/device.js";
import { nextPauseMs } from "../../runtime/back-off.js";
import { type Context, sleep, within } from "../../runtime/context.js";
import type { AdbClient } from "./adb/client.js";
import { type ListedDevice, transportRequest } from "./adb/device-list.js";
import { DeviceLink } from "./adb/link.js";
import { type Profile, readProfile } from "./profile.js";

const ASK_MS = 10_000;
const BACK_OFF = { firstMs: 200, longestMs: 2000, factor: 1.5 };
/** A device that is starting fails commands for a while. One that goes on failing them has a problem. */
const FAILURES_FORGIVEN = 8;

type Condition = Pick<DeviceInfo, "state" | "problem">;

function conditionOf(state: string): Condition {
  if (state === "unauthorized" || state === "authorizing") {
    return {
      state: "unauthorized",
      problem: "adb says it is unauthorized. Unlock it and accept the USB debugging prompt.",
    };
  }
  if (state.startsWith("no permissions")) {
    return {
      state: "unauthorized",
      problem: `adb says: ${state}. Give this user access to the USB device, then plug it in again.`,
    };
  }
  if (state === "offline" || state === "connecting") {
    return {
      state: "offline",
      problem: `adb says it is ${state}. If it is not starting up, run \`adb reconnect offline\`.`,
    };
  }
  return { state: "offline", problem: `adb says it is in ${state} mode. Restart it into Android.` };
}

interface AttachmentSetup {
  client: AdbClient;
  background: Context;
  /** The AVD's name by way of the console, for an emulator that does not say it itself. */
  avdName(ctx: Context): Promise<string | undefined>;
  changed(): void;
}

/** One line of adb's list, for as long as its connection and state stay the same. It asks until the device has booted. */
export class Attachment {
  profile: Profile | undefined;
  avd: string | undefined;
  condition: Condition;
  /** Resolves once the device has been asked for the first time, whatever came of it. */
  readonly asked: Promise<void>;
  /** False until then. */
  known = false;
  readonly #ended = new AbortController();

  constructor(
    readonly listed: ListedDevice,
    private readonly setup: AttachmentSetup,
  ) {
    this.condition = listed.state === "device" ? { state: "booting" } : conditionOf(listed.state);
    this.asked = new Promise((resolve) => {
      within(setup.background, { signal: this.#ended.signal }, (ctx) => this.#watch(resolve, ctx))
        .catch(() => {})
        .finally(resolve);
    });
  }

  get ended(): boolean {
    return this.#ended.signal.aborted;
  }

  end(problem?: string): void {
    this.#ended.abort();
    this.condition = { state: "offline", problem };
  }

  async #watch(answered: () => void, ctx: Context): Promise<void> {
    const online = this.listed.state === "device";
    for (let failures = 0, retryMs = BACK_OFF.firstMs; ; retryMs = nextPauseMs(BACK_OFF, retryMs)) {
      let condition = this.condition;
      try {
        if (online) condition = await within(ctx, { timeoutMs: ASK_MS, what: "Asking it" }, (step) => this.#ask(step));
        failures = 0;
      } catch (error) {
        if (++failures > FAILURES_FORGIVEN) {
          const problem = `It does not run commands, or is older than Android 7. ${messageOf(error)}`;
          condition = { state: "offline", problem };
        }
      }
      this.avd ??= this.profile?.avd ?? (await this.setup.avdName(ctx));
      if (this.profile) this.profile.avd = this.avd;
      ctx.signal.throwIfAborted();
      this.condition = condition;
      this.known = true;
      this.setup.changed();
      answered();
      if (!online || condition.state === "booted") return;
      await sleep(retryMs, ctx);
    }
  }

  async #ask(ctx: Context): Promise<Condition> {
    const link = new DeviceLink(this.setup.client, () => transportRequest(this.listed));
    this.profile = await readProfile(link, this.listed.serial, ctx);
    return { state: this.profile.booted ? "booted" : "booting" };
  }
}

import type { Duplex } from "node:stream";
import { HandsetError } from "../../../protocol/errors.js";
import type { Context } from "../../runtime/context.js";
import type { Device } from "../driver.js";
import type { WebOperations } from "../operations/web.js";
import type { Operations } from "../operations.js";
import type { Reading } from "../reading.js";
import { ChromeSource } from "../web/chrome/source.js";
import { WebViews } from "../web/index.js";
import { AdbRefusal } from "./adb/client.js";
import { sh } from "./adb/command.js";
import type { DeviceLink } from "./adb/link.js";
import { appOperations } from "./apps/operations.js";
import type { AndroidCapability } from "./capabilities.js";
import { describeDevice } from "./describe.js";
import { fileOperations } from "./files/operations.js";
import { gestureOperations } from "./input/gestures.js";
import { keyOperations } from "./input/keys.js";
import { motionOperations } from "./input/motion.js";
import { textOperations } from "./input/text.js";
import { crashOperations } from "./logs/crashes.js";
import { readLogs } from "./logs/reader.js";
import { preferenceOperations } from "./preferences/operations.js";
import { screenOperations } from "./screen/operations.js";
import { lastReadOf } from "./screen/read.js";
import { whyNotSupported } from "./server/choice.js";
import { displayOperations } from "./state/display.js";
import { fingerprintOperations } from "./state/fingerprint.js";
import { localeOperations } from "./state/locale.js";
import { locationOperations } from "./state/location.js";
import { addMedia } from "./state/media.js";
import { memoryWarning } from "./state/memory.js";
import { networkOperations } from "./state/network.js";
import { setPermission } from "./state/permissions.js";
import { setStatusBar } from "./state/status-bar.js";
import type { Target } from "./target.js";
import { recordVideo } from "./video/record.js";
import { LiveVideo } from "./video/stream.js";

async function connectPort(link: DeviceLink, port: number, ctx: Context): Promise<Duplex> {
  return link.connect(port, ctx).catch((error) => {
    // All that adb says when the device could not connect.
    if (!(error instanceof AdbRefusal) || error.reason !== "closed") throw error;
    throw new HandsetError(
      "action_failed",
      `Nothing listens on port ${port} of the device. Start what should, then retry.`,
    );
  });
}

/** A handle on one booted device. */
export class AndroidDevice implements Device {
  readonly operations: Pick<Operations, AndroidCapability>;
  readonly reading: Reading;
  readonly #web: WebViews;

  constructor(
    private readonly target: Target,
    private readonly closed: () => void,
  ) {
    const { link } = target;
    const screen = screenOperations(target);
    const gestures = gestureOperations(target);
    this.#web = new WebViews(new ChromeSource(link), target.background);
    const native: Omit<AndroidDevice["operations"], keyof WebOperations> = {
      ...screen,
      ...gestures,
      ...keyOperations(target),
      ...textOperations(target),
      ...motionOperations(target),
      ...appOperations(target),
      ...preferenceOperations(target),
      ...fileOperations(target),
      ...crashOperations(target),
      ...displayOperations(target),
      ...locationOperations(target),
      ...localeOperations(target),
      ...networkOperations(target),
      ...fingerprintOperations(target, { ...screen, ...gestures }),
      readLogs: (filter, ctx) => readLogs(link, { ...filter, follow: false }, ctx),
      followLogs: (filter, ctx) => readLogs(link, { ...filter, follow: true }, ctx),
      streamVideo: (ctx, maxSide) => new LiveVideo(link, maxSide).frames(ctx),
      recordVideo: ({ path }, ctx) => recordVideo(target, path, ctx),
      setPermission: (change, ctx) => setPermission(target, change, ctx),
      setStatusBar: (overrides, ctx) => setStatusBar(target, overrides, ctx),
      addMedia: (paths, ctx) => addMedia(target, paths, ctx),
      memoryWarning: async ({ appId }, ctx) =>
        memoryWarning(link, appId ?? (await screen.foregroundApp(ctx))?.appId, ctx),
      connectPort: (port, ctx) => connectPort(link, port, ctx),
      describe: (ctx) => describeDevice(link, ctx),
      lendAutomation: (work, ctx) => target.server.lend(work, ctx),
      async updateService(ctx) {
        const reason = whyNotSupported(target.profile);
        if (reason) throw new HandsetError("unsupported", `${reason} Use a newer device.`);
        return { status: await target.server.update(ctx) };
      },
    };
    this.operations = this.#web.around(native);
    this.reading = {
      prepare: () => target.server.prepare(),
      // The system hears nothing of what moves in a page that is read through its debugger.
      quietMs: () => (this.#web.hasReadPage ? 0 : (lastReadOf(target)?.quietMs ?? 0)),
    };
  }

  async probe(ctx: Context): Promise<void> {
    // It needs system_server, which can hang while the shell still answers.
    await this.target.link.check("A test command", sh`wm size`, ctx);
  }

  async rest(ctx: Context): Promise<void> {
    this.#web.rest();
    await this.target.server.stop();
    await this.target.undoScripts.undo(ctx);
  }

  async close(): Promise<void> {
    this.#web.close();
    await this.target.server.stop();
    this.closed();
  }
}

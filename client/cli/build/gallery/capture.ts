import { rm, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { makeFolders } from "../../../../host/make-folders.js";
import { HandsetError, hasCode, isActionFailure, messageOf } from "../../../../protocol/errors.js";
import type { Appearance } from "../../../../protocol/models/device-state.js";
import type { HandsetClient } from "../../../library/client.js";
import type { CallOptions } from "../../../library/connection.js";
import type { Scenario } from "./scenarios.js";

/** A spinner or a caret never rests, so the last of these is taken as it is. */
const MAX_LOOKS = 6;
const BETWEEN_LOOKS_MS = 150;

export interface Shot {
  scenario: string;
  device: string;
  deviceId?: string;
  appearance?: Appearance;
  /** From the gallery's folder. Absent when it failed. */
  file?: string;
  error?: string;
}

export interface CaptureJob {
  client: HandsetClient;
  options: CallOptions;
  folder: string;
  scenarios: (Scenario & { stem: string })[];
  /** Undefined leaves the device as it is. */
  appearances: (Appearance | undefined)[];
  appId: string | undefined;
  waitMs: number;
  onShot(): void;
}

export interface LeasedDevice {
  label: string;
  stem: string;
  sessionUuid: string;
  deviceId: string;
}

/** A picture of the screen once it has stopped changing. */
async function settledScreenshot({ client, options }: CaptureJob, sessionUuid: string): Promise<Buffer> {
  let before: string | undefined;
  for (let looks = 1; ; looks++) {
    const { attachments } = await client.tool("screenshot", { sessionUuid, format: "png" }, options);
    const picture = attachments?.[0]?.data;
    if (picture === undefined) throw new HandsetError("action_failed", "The screenshot came without a picture.");
    if (picture === before || looks === MAX_LOOKS) return Buffer.from(picture, "base64");
    before = picture;
    await sleep(BETWEEN_LOOKS_MS, undefined, { signal: options.signal });
  }
}

/** Takes all of one device's pictures. A link that fails costs one picture; a device that fails costs the rest. */
export async function captureDevice(
  job: CaptureJob,
  { label, stem, sessionUuid, deviceId }: LeasedDevice,
): Promise<Shot[]> {
  const { client, options, appId } = job;
  const shots: Shot[] = [];
  let fatal: string | undefined;
  // Dark goes first, so that the device is left light, as it comes.
  for (const appearance of job.appearances.toReversed()) {
    const unset =
      appearance && !fatal
        ? await client.tool("setAppearance", { sessionUuid, appearance }, options).then(() => undefined, messageOf)
        : undefined;
    for (const scenario of job.scenarios) {
      options.signal?.throwIfAborted();
      const file = `${stem}/${scenario.stem}${appearance ? `.${appearance}` : ""}.png`;
      const path = join(job.folder, file);
      let error = fatal ?? unset;
      try {
        if (error === undefined) {
          if (appId) await client.tool("terminateApp", { sessionUuid, appId }, options);
          await client.tool("openLink", { sessionUuid, url: scenario.link }, options);
          await sleep(job.waitMs, undefined, { signal: options.signal });
          const picture = await settledScreenshot(job, sessionUuid);
          await makeFolders(dirname(path));
          await writeFile(path, picture);
        }
      } catch (failure) {
        options.signal?.throwIfAborted();
        error = messageOf(failure);
        if (!isActionFailure(failure) && !hasCode(failure, "invalid_params", "timeout")) fatal = error;
      }
      // An earlier run's picture must not pass for this one's.
      if (error !== undefined) await rm(path, { force: true }).catch(() => {});
      shots.push({
        scenario: scenario.name,
        device: label,
        deviceId,
        appearance,
        ...(error === undefined ? { file } : { error }),
      });
      job.onShot();
    }
  }
  return shots;
}

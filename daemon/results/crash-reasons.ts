import { shorten } from "../../host/words.js";
import { isRecord } from "../../protocol/envelope.js";
import { HandsetError, hasCode } from "../../protocol/errors.js";
import { type AppTrouble, appTrouble } from "../../protocol/models/screen.js";
import type { Around, DeviceCall } from "../calls/call.js";
import type { Feature } from "../calls/core.js";
import type { Operations } from "../drivers/operations.js";
import { crashStackIn } from "../drivers/shared/crash-stacks.js";
import { remainingMs, within } from "../runtime/context.js";
import { quote } from "../screen/text.js";

const MAX_FRAMES = 8;
const MAX_FRAME_LENGTH = 200;
const MAX_REASON_LENGTH = 600;
const LOOK_MS = 5000;

function crashIn(fields: Record<string, unknown> | undefined): AppTrouble | undefined {
  const isCrash = isRecord(fields?.trouble) && fields.trouble.kind === "crashed";
  return isCrash ? appTrouble.safeParse(fields.trouble).data : undefined;
}

/**
 * An app that is known by its absence may only have quit, so a report from before it was last seen is another crash's.
 * A system dialog names no app, and always has a report: the newest, whatever the device's clock says.
 */
async function withReport(trouble: AppTrouble, call: DeviceCall, lastSeenWell = 0): Promise<AppTrouble> {
  const { device, ctx } = call;
  const { appId } = trouble;
  const since = appId === undefined ? 0 : lastSeenWell;
  try {
    // Half of what is left, so that the call's own answer is never lost to its deadline.
    return await within(ctx, { timeoutMs: Math.min(LOOK_MS, remainingMs(ctx) / 2) }, async (look) => {
      const reports = await device.listCrashes({ appId, since }, look);
      const newest = reports
        .filter((report) => report.appId !== undefined && report.time >= since)
        .sort((a, b) => a.time - b.time)
        .at(-1);
      if (!newest) return trouble;
      const { detail, frames } = crashStackIn(await device.readCrash(newest.name, look));
      return {
        ...trouble,
        appId: appId ?? newest.appId,
        reason: shorten([newest.summary, detail].filter(Boolean).join("; "), MAX_REASON_LENGTH) || undefined,
        frames: frames.slice(0, MAX_FRAMES).map((frame) => shorten(frame, MAX_FRAME_LENGTH)),
        report: newest.name,
      };
    });
  } catch (error) {
    ctx.log.debug({ err: error }, "a crash's report could not be read");
    return trouble;
  }
}

/** Adds the reason and the first frames to a crash that a call saw. The device is asked nothing unless it saw one. */
function explainingCrashes(): Around {
  const lastSeenWell = new WeakMap<Operations, number>();
  return async (call, next) => {
    const startedAt = call.ctx.clock.now();
    const noteIfWell = () => {
      const isWell = call.tool === "launchApp" || call.facts.screens.some(({ trouble }) => !trouble);
      if (isWell) lastSeenWell.set(call.device, startedAt);
    };
    const explain = (trouble: AppTrouble) => withReport(trouble, call, lastSeenWell.get(call.device));
    try {
      const result = await next().finally(noteIfWell);
      const crash = crashIn(result);
      return crash ? { ...result, trouble: await explain(crash) } : result;
    } catch (error) {
      const crash = hasCode(error, "app_crashed") && crashIn(error.details);
      if (!crash) throw error;
      const trouble = await explain(crash);
      const isNews = trouble.reason !== undefined && trouble.reason !== trouble.message;
      const message = isNews ? `${error.message} The report says ${quote(trouble.reason ?? "", 300)}.` : error.message;
      throw new HandsetError(error.code, message, { details: { ...error.details, trouble }, cause: error });
    }
  };
}

/** Apart from the other diagnostics, because it must wrap the step that finds the trouble. */
export function createCrashReasons(): Feature<Record<never, never>> {
  return { tools: {}, around: explainingCrashes() };
}

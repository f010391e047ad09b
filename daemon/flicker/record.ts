import { readArguments } from "../../protocol/arguments/read.js";
import type { ToolSpec } from "../../protocol/define.js";
import { HandsetError } from "../../protocol/errors.js";
import { type ToolArguments, tools } from "../../protocol/tools/index.js";
import type { DeviceCall } from "../calls/call.js";
import type { Core } from "../calls/core.js";
import { isStepCall } from "../calls/step-call.js";
import { type Context, sleep } from "../runtime/context.js";

const SECONDS = { alone: 5, afterAction: 2 };
/** The screen as it was must be in the video, for there to be something to come back to. */
const LEAD_IN_MS = 300;
const TARGET_FIELDS = ["sessionUuid", "deviceId", "platform"];

type Request = Pick<ToolArguments<"detectFlicker">, "seconds" | "action" | "actionArgs">;

/** Checks the action, before anything is recorded. Gives the means to run it. */
function prepareAction(core: Core, { action, actionArgs }: Request, call: DeviceCall, ctx: Context) {
  if (!action) {
    if (actionArgs)
      throw new HandsetError("invalid_params", "actionArgs are the arguments of an action. Give action too.");
    return undefined;
  }
  const { input, group }: ToolSpec = tools[action];
  const checked = readArguments(input, actionArgs ?? {}, { what: `tool ${action}`, group });
  const aimed = TARGET_FIELDS.find((field) => checked[field] !== undefined);
  if (aimed) {
    const message = `The action runs on the device that is recorded. Move ${aimed} out of actionArgs.`;
    throw new HandsetError("invalid_params", message);
  }
  const args = { ...actionArgs, deviceId: call.info.deviceId, sessionUuid: call.session?.sessionId };
  // A plan has its session to itself, and refuses every call on it that is not one of its steps.
  if (isStepCall(call)) return () => call.run(action, args as ToolArguments<typeof action>);
  return () => core.tools.call(action, args, { ctx, attach() {} });
}

/** Records for a time, or around an action. The video is finished whatever happens. */
export async function recordAround(core: Core, request: Request, call: DeviceCall, ctx: Context) {
  const act = prepareAction(core, request, call, ctx);
  const seconds = request.seconds ?? (act ? SECONDS.afterAction : SECONDS.alone);
  const [started] = (await call.run("videoRecording", { action: "start", outputName: "flicker" })).recordings;
  const began = ctx.clock.monotonic();
  const stop = () => call.run("videoRecording", { action: "stop", recordingId: started?.recordingId });
  let actionAtMs: number | undefined;
  try {
    ctx.progress({ message: "Recording" });
    if (act) {
      await sleep(LEAD_IN_MS, ctx);
      actionAtMs = Math.round(ctx.clock.monotonic() - began);
      await act();
    }
    ctx.note(`${seconds} s of recording`);
    await sleep(seconds * 1000, ctx);
  } catch (error) {
    await stop().catch(() => {});
    throw error;
  }
  const [finished] = (await stop()).recordings;
  if (!finished) throw new HandsetError("internal", "The recording is no longer known.");
  return { video: finished.filePath, actionAtMs };
}

import { HandsetError } from "../../../../protocol/errors.js";
import type { Context } from "../../../runtime/context.js";
import type { VideoFrame } from "../../operations/diagnostics.js";
import { isSlice, NAL, nalUnits, START_CODE, typeOf } from "../../shared/h264.js";
import type { Companion } from "./companion.js";
import { dataOf } from "./download.js";
import { OpenCall, STOP, streamingSibling } from "./open-call.js";

/** SPS, PPS and a little to spare. */
const MAX_HELD_MESSAGES = 4;

/** An encoder that fails to start says nothing. One that works sends the present picture at once. */
const FIRST_FRAME_MS = 10_000;

function noFrame(): HandsetError {
  const message = `idb_companion accepted the video stream, but sent no frame in ${FIRST_FRAME_MS / 1000} s. It needs a hardware H.264 encoder, which a Mac in a virtual machine may lack. Screenshots need none.`;
  return new HandsetError("action_failed", message);
}

/** H.264 is the default format. 1.1.8 would otherwise send 0.8 Mb/s, which blurs text. */
const ENCODING = { compressionQuality: 0.7, avgBitrate: 8_000_000, keyFrameRate: 2 };

/** Only the rewrite is known to round a scaled size to the even one that H.264 needs. A phone tells no size. */
async function scaleFor(companion: Companion, maxSide: number | undefined, ctx: Context): Promise<number> {
  if (maxSide === undefined || !(await companion.features(ctx)).rewritten) return 1;
  const size = (await companion.read("describe", {}, ctx)).targetDescription?.screenDimensions;
  return Math.min(1, maxSide / Math.max(Number(size?.width ?? 0), Number(size?.height ?? 0)));
}

export async function* streamVideo(companion: Companion, ctx: Context, maxSide?: number): AsyncGenerator<VideoFrame> {
  const { sibling, features } = await streamingSibling(companion, "stream video", ctx);
  const scaleFactor = await scaleFor(sibling, maxSide, ctx).catch(async (error: unknown) => {
    await sibling.close();
    throw error;
  });
  // 1.1.8 lets its encoder reorder frames, which would hold the last change back until the next if frames came only then.
  const value = { ...ENCODING, scaleFactor, fps: features.rewritten ? 0n : 60n };
  const call = new OpenCall(sibling, "video_stream", { start: { control: { case: "start", value } }, stop: STOP }, ctx);
  const silence = new AbortController();
  const heard = ctx.clock.after(FIRST_FRAME_MS, () => silence.abort(noFrame()));
  try {
    // Since 1.5 each parameter set is a message of its own, ahead of its key frame.
    let held: Buffer[] = [];
    for await (const { payload } of call.read({ ...ctx, signal: AbortSignal.any([ctx.signal, silence.signal]) })) {
      const data = dataOf(payload);
      const type = nalUnits(data).map(typeOf).find(isSlice);
      if (type === undefined) {
        if (data.includes(START_CODE)) held = [...held, data].slice(-MAX_HELD_MESSAGES);
        continue;
      }
      heard();
      yield { data: held.length > 0 ? Buffer.concat([...held, data]) : data, key: type === NAL.keySlice };
      held = [];
    }
  } finally {
    heard();
    await call.end();
  }
}

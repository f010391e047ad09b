import { readFile } from "node:fs/promises";
import { requireFfmpeg } from "../../host/toolchains/ffmpeg.js";
import { HandsetError } from "../../protocol/errors.js";
import type { flickerTools } from "../../protocol/tools/flicker.js";
import { attended } from "../calls/attended.js";
import type { ToolCall, ToolHandlers } from "../calls/call.js";
import type { Core } from "../calls/core.js";
import { stage, stageArtifact } from "../calls/host-files.js";
import type { Context } from "../runtime/context.js";
import type { Limits } from "./detector.js";
import { recordAround } from "./record.js";
import { searchVideo } from "./search.js";
import { VideoFile } from "./video-file.js";

/** Some recorders time a frame by its arrival on this machine, so one refresh of the screen can seem this much shorter. */
const ARRIVAL_JITTER_MS = 4;

export function flickerHandlers(core: Core): ToolHandlers<typeof flickerTools> {
  /** Whatever can be refused is refused before `obtain` spends time on a recording. */
  async function search<Source extends { video: string }>(
    { output, ...limits }: Limits & { output?: string },
    call: ToolCall,
    obtain: (ctx: Context) => Promise<Source>,
    jitterMs = 0,
  ) {
    const { minMs, maxMs } = limits;
    if (minMs > maxMs) throw new HandsetError("invalid_params", "minMs is more than maxMs. Swap them.");
    const ffmpeg = requireFfmpeg("Finding flicker", core.config.programs, core.env);
    const folder = await (output ? stage(output) : stageArtifact(core.artifacts, "flicker"));
    try {
      return await attended(call, async (ctx) => {
        const source = await obtain(ctx);
        const video = new VideoFile(ffmpeg, source.video);
        const report = await searchVideo(video, { minMs: minMs - jitterMs, maxMs }, folder, ctx);
        const first = output ? undefined : report.flickers[0]?.pictures;
        for (const path of first ? [first.before, first.during] : []) {
          call.attach({ type: "image", data: await readFile(path, "base64"), mimeType: "image/png" });
        }
        return { report, source };
      });
    } finally {
      await folder.close();
    }
  }

  return {
    async detectFlicker(args, call) {
      const { report, source } = await search(
        args,
        call,
        (ctx) => recordAround(core, args, call, ctx),
        ARRIVAL_JITTER_MS,
      );
      return { ...report, ...source };
    },
    detectFlickerInVideo: async (args, call) => (await search(args, call, async () => ({ video: args.path }))).report,
  };
}

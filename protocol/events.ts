import { z } from "zod";
import { backupInfo } from "./models/backup.js";
import { deviceInfo } from "./models/device.js";
import { coordinates } from "./models/device-state.js";
import { logEntry } from "./models/diagnostics.js";
import { point } from "./models/screen.js";

export const progress = z.object({
  message: z.string().optional(),
  waiting: z.boolean().optional().describe("The request waits for a device"),
  done: z.number().optional(),
  total: z.number().optional(),
  output: z
    .object({ stream: z.enum(["stdout", "stderr"]), data: z.string().describe("Base64") })
    .optional()
    .describe("Bytes that the work wrote"),
  item: z.record(z.string(), z.unknown()).optional().describe("One result of many, such as a test or a plan step"),
});
export type Progress = z.infer<typeof progress>;

/** What `daemon/subscribe` can deliver. A notification's `method` is the topic, and `params` has these fields. */
export const topics = {
  device: z
    .object({
      event: z.enum(["added", "changed", "removed"]),
      deviceId: z.string(),
      device: deviceInfo,
    })
    .describe("Devices coming, changing and going"),
  lease: z
    .object({
      event: z.enum(["queued", "abandoned", "granted", "released", "expired", "lost"]),
      sessionId: z.string(),
      deviceId: z.string().optional(),
      owner: z.string().optional(),
    })
    .describe("Leases queued, granted and ended"),
  call: z
    .object({
      deviceId: z.string(),
      sessionId: z.string().optional(),
      tool: z.string(),
      startedAt: z.number(),
      durationMs: z.number(),
      success: z.boolean(),
      code: z.string().optional(),
      target: z.string().optional().describe("The label of the element acted on"),
      touches: z.array(z.array(point)).describe("The path of each finger"),
    })
    .describe("Each device call once it has run, without its arguments"),
  log: z.object({ deviceId: z.string(), entry: logEntry }).describe("One device's log"),
  location: coordinates
    .extend({
      event: z.enum(["moved", "paused", "resumed", "finished", "stopped", "cleared"]),
      deviceId: z.string(),
      sessionId: z.string().optional(),
      heading: z.number().optional(),
      speed: z.number().optional(),
    })
    .describe("Positions along a route"),
  video: z
    .object({
      deviceId: z.string(),
      key: z.boolean().describe("Decoding can start here: it holds the parameter sets and a key frame"),
      data: z.string().describe("One H.264 access unit in Annex B form, base64"),
      capturedAt: z.number().describe("When the daemon received it, in epoch milliseconds"),
    })
    .describe(
      "One device's screen, in one stream for all subscribers. A late one is sent the frames since the last key frame, if those are at most 600 and 8 MiB. One that lost frames resumes at a key frame. When there is none to start from, the stream is started anew, at most once in 5 s",
    ),
  picture: z
    .object({
      deviceId: z.string(),
      data: z.string().describe("The screen as a PNG, base64. One comes at once, then one whenever it has changed"),
      format: z.literal("jpeg").optional().describe("It is a JPEG, whose EXIF may turn it. Only when asked for"),
      turns: z.number().describe("Clockwise quarter turns that make it upright"),
      screenSize: z.object({ width: z.number(), height: z.number() }).describe("In the units of bounds and gestures"),
      capturedAt: z.number().describe("When the daemon received it, in epoch milliseconds"),
    })
    .describe(
      "One device's screenshots, shared by all subscribers and taken beside its queue: 100 ms apart while the screen changes, and 1 s apart at rest",
    ),
  backup: z
    .object({ deviceId: z.string(), backup: backupInfo })
    .describe("Each change in the state or progress of a backup"),
  progress: progress
    .extend({ requestId: z.string().describe("A request on this connection") })
    .describe(
      "The progress and streamed output of this connection's own requests. Output is never dropped: the request waits",
    ),
  catalog: z
    .object({ changed: z.enum(["tools", "resources"]) })
    .describe("A mounted server's tools or resources changed"),
};

export type Topic = keyof typeof topics;
export type TopicEvent<T extends Topic> = z.infer<(typeof topics)[T]>;

/** Sent to a subscription whatever its topics. */
export const notices = {
  missed: z.object({ count: z.number().describe("Events dropped because the subscriber was slow") }),
  ended: z.object({ topic: z.string(), error: z.string(), code: z.string() }).describe("A device's stream stopped"),
};

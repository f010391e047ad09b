import { z } from "zod";
import { defineMethods, sessionId } from "../define.js";
import { type Topic, topics } from "../events.js";
import { appId } from "../models/apps.js";
import { logLevel } from "../models/diagnostics.js";

const timing = z.object({ calls: z.number(), failures: z.number(), totalMs: z.number(), maxMs: z.number() });

export const daemonMethods = defineMethods({
  "ide/ping": {
    description: "Answers at once.",
    input: z.object({}),
    output: z.object({ ok: z.literal(true), timestamp: z.number() }),
  },
  "daemon/info": {
    description: "Which daemon this is.",
    input: z.object({}),
    output: z.object({
      version: z.string(),
      pid: z.number(),
      startedAt: z.number(),
      socketPath: z.string(),
      home: z.string(),
      options: z
        .object({ virtual: z.number().optional(), app: z.string().optional(), motion: z.boolean().optional() })
        .describe("As it was started"),
      drivers: z.array(z.string()).describe("The sources of devices that it follows"),
    }),
  },
  "daemon/cancel": {
    description: "Stops a request of this connection, which is then answered with `cancelled`.",
    input: z.object({ requestId: z.string() }),
    output: z.object({ cancelled: z.boolean().describe("False when it had already been answered") }),
  },
  "daemon/subscribe": {
    description: "Sends this connection notifications until it unsubscribes or closes.",
    input: z.object({
      topics: z.array(z.enum(Object.keys(topics) as [Topic, ...Topic[]])).min(1),
      deviceId: z
        .string()
        .optional()
        .describe("Only this device's events. `log`, `video` and `picture` need it, or a session"),
      sessionId: sessionId.optional().describe("Only this lease's events"),
      jpeg: z
        .boolean()
        .optional()
        .describe("For `picture`: take JPEGs, many a second, from a device that streams them"),
      maxSide: z
        .number()
        .int()
        .min(160)
        .max(16_384)
        .optional()
        .describe(
          "For `video`: about how many pixels the longer side needs. The largest wish of a device's viewers wins",
        ),
      appId: appId.optional().describe("For `log`: only this app's entries"),
      level: logLevel.optional().describe("For `log`: the least severe level"),
      text: z.string().optional().describe("For `log`: only entries that contain this, in any letter case"),
    }),
    output: z.object({ subscriptionId: z.string() }),
  },
  "daemon/unsubscribe": {
    description: "Ends one subscription of this connection, or all of them.",
    input: z.object({ subscriptionId: z.string().optional() }),
    output: z.object({ ended: z.number() }),
  },
  "daemon/metrics": {
    description: "Counts and times since the daemon started.",
    input: z.object({}),
    output: z.object({
      uptimeMs: z.number(),
      memory: z.object({ rssBytes: z.number(), heapUsedBytes: z.number() }),
      handles: z.number().describe("Sockets, timers and children that are alive"),
      connections: z.number(),
      inFlight: z.number(),
      subscriptions: z.number(),
      calls: z.record(z.string(), timing).describe("By method, and by tool"),
    }),
  },
});

import { z } from "zod";
import { defineMethods } from "../define.js";
import { appId } from "../models/apps.js";
import { CAPABILITIES } from "../models/capabilities.js";
import { deviceState } from "../models/device.js";
import { appearance, coordinates, statusBar, textSize } from "../models/device-state.js";
import { networkState } from "../models/network.js";
import { appTrouble } from "../models/screen.js";
import { motion, receivedInput } from "../virtual-app.js";

const deviceId = z.string().describe("A virtual device, such as virtual-1");
const operation = z.enum(CAPABILITIES).describe("An operation of the device, such as tap or readScreen");
const delayMs = z.number().min(0).max(600_000);
const faultyApp = appId.optional().describe("By default the app in front");

export const virtualFault = z.discriminatedUnion("type", [
  z
    .strictObject({ type: z.literal("slowScreen"), delayMs })
    .describe("Each read of the screen and each screenshot takes this long"),
  z
    .strictObject({ type: z.literal("slow"), operation: operation.optional(), delayMs })
    .describe("That operation takes this long; without one, all do"),
  z
    .strictObject({ type: z.literal("hang"), operation: operation.optional() })
    .describe("Calls never answer, until a restore. Without an operation, health checks hang too"),
  z
    .strictObject({
      type: z.literal("fail"),
      operation,
      times: z.number().int().min(1).default(1),
      message: z.string().max(1000).optional(),
    })
    .describe("The next calls of that operation fail with action_failed"),
  z
    .strictObject({ type: z.literal("crash"), appId: faultyApp, reason: z.string().max(1000).optional() })
    .describe("The app ends and leaves a crash report. Android shows its dialog"),
  z
    .strictObject({ type: z.literal("notResponding"), appId: faultyApp })
    .describe("The app ignores input. Android shows its dialog"),
  z.strictObject({ type: z.literal("offline") }).describe("The device is listed as offline"),
  z.strictObject({ type: z.literal("lost") }).describe("The device is not listed, as if unplugged"),
]);
export type VirtualFault = z.input<typeof virtualFault>;

const virtualState = z.object({
  state: z.enum([...deviceState.options, "lost"]),
  appId: z.string().describe("The app in front"),
  screen: z.string().describe("The screen that it shows"),
  values: z.record(z.string(), z.string()).describe("Its values, passwords too"),
  args: z.array(z.string()).describe("The arguments that it was started with"),
  permissions: z.record(z.string(), z.enum(["granted", "denied"])).describe("Those decided for it"),
  trouble: appTrouble.optional(),
  keyboard: z.boolean(),
  rotation: z.number(),
  clipboard: z.string(),
  appearance,
  textSize,
  statusBar,
  location: coordinates.optional(),
  network: networkState,
  languages: z.array(z.string()),
  biometricEnrolled: z.boolean(),
  prompt: z.string().optional().describe("The title of the system's prompt that shows"),
  media: z.array(z.string()).describe("The names of the latest files added"),
  notifications: z.array(z.object({ appId: z.string(), title: z.string(), body: z.string() })),
  faults: z.array(virtualFault).describe("The slowness, hangs and failures in force"),
});
export type VirtualState = z.infer<typeof virtualState>;

/** These stand for the world outside the device, so they need no lease and do not wait in its queue. */
export const virtualMethods = defineMethods({
  "virtual/inject": {
    description: "Makes something go wrong on a virtual device.",
    input: z.object({ deviceId, fault: virtualFault }),
    output: z.object({ success: z.literal(true) }),
  },
  "virtual/restore": {
    description: "Ends a virtual device's faults: hung calls go on, frozen apps thaw, and a lost device comes back.",
    input: z.object({ deviceId }),
    output: z.object({ success: z.literal(true) }),
  },
  "virtual/reset": {
    description: "Makes a virtual device as it was when the daemon started. Its lease stays.",
    input: z.object({ deviceId }),
    output: z.object({ success: z.literal(true) }),
  },
  "virtual/setMotion": {
    description:
      "Makes a virtual device take time and move, or not, whatever its apps' files say. The jitter starts afresh. A reset keeps this.",
    input: z.object({ deviceId, motion: motion.optional().describe("Without it, as when the daemon started") }),
    output: z.object({ success: z.literal(true) }),
  },
  "virtual/received": {
    description: "What a virtual device has received since it was last cleared.",
    input: z.object({ deviceId, clear: z.boolean().optional().describe("Forget it after answering") }),
    output: z.object({
      inputs: z.array(receivedInput).describe("The latest thousand, oldest first"),
      dropped: z.number().describe("How many came before those"),
      operations: z.partialRecord(operation, z.number()).describe("How often each operation was asked for"),
    }),
  },
  "virtual/state": {
    description: "What a virtual device and the app in front hold now.",
    input: z.object({ deviceId }),
    output: virtualState,
  },
});

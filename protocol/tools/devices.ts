import { z } from "zod";
import { defineTools, sessionId } from "../define.js";
import { CAPABILITIES } from "../models/capabilities.js";
import { deviceInfo, platform } from "../models/device.js";

export const listedDevice = deviceInfo.extend({
  poolStatus: z
    .enum(["idle", "assigned", "error", "stopped", "preparing"])
    .describe("stopped is shut down; preparing is booting, being erased or shutting down"),
  holder: z
    .object({
      sessionId: z.string(),
      owner: z.string().optional(),
      user: z.string().optional().describe("On a farm"),
      expiresAt: z.number(),
    })
    .optional(),
  active: z.boolean().optional().describe("Calls that name no device go here"),
  capabilities: z.array(z.enum(CAPABILITIES)).optional(),
});
export type ListedDevice = z.infer<typeof listedDevice>;

const deviceImage = deviceInfo.extend({ source: z.literal("local"), isRunning: z.boolean() });

const naming = {
  deviceId: z.string().min(1).max(512).optional(),
  name: z.string().min(1).max(256).optional().describe("As people type it, such as 17pro"),
  platform: platform.optional(),
};

/** AutoMobile's clients send the same three fields inside an object, and an empty string for an unknown id. */
const nested = z
  .object({ deviceId: z.string().max(512).nullish(), name: z.string().max(256).nullish(), platform: naming.platform })
  .optional()
  .describe("AutoMobile's form of deviceId, name and platform");

const outcome = { message: z.string(), deviceId: z.string(), name: z.string(), platform };

export const deviceTools = defineTools({
  listDevices: {
    description: "Lists simulators, emulators and phones, running or not, and who holds each.",
    group: "devices",
    effect: "reads",
    input: z.object({
      platform: platform.optional(),
      capabilities: z.boolean().optional().describe("Also list what each can do"),
    }),
    output: z.object({
      devices: z.array(listedDevice),
      problems: z.array(z.string()).optional().describe("Why some devices may be absent, and the cure"),
    }),
  },
  listDeviceImages: {
    description: "Lists the simulators and AVDs that startDevice can boot.",
    group: "devices",
    effect: "reads",
    input: z.object({ platform: platform.optional() }),
    output: z.object({
      message: z.string(),
      images: z.array(deviceImage),
      count: z.number(),
      platform: platform.optional(),
    }),
  },
  startDevice: {
    description: "Boots a simulator or AVD and waits until it is usable. It leases nothing.",
    group: "devices",
    effect: "changes",
    timeoutMs: 300_000,
    input: z.object({
      ...naming,
      osVersion: z.string().min(1).max(64).optional().describe("The newest, when absent"),
      device: nested,
      timeoutMs: z.number().int().positive().optional(),
    }),
    output: z.object({ ...outcome, isReady: z.literal(true), alreadyRunning: z.boolean() }),
  },
  killDevice: {
    description: "Shuts a simulator or emulator down. A leased one needs its holder's sessionUuid, and the lease ends.",
    group: "devices",
    effect: "destroys",
    timeoutMs: 120_000,
    input: z.object({ ...naming, device: nested, sessionUuid: sessionId.optional() }),
    output: z.object({ ...outcome, udid: z.string(), wasRunning: z.boolean() }),
  },
  setActiveDevice: {
    description: "Chooses the device for calls that name neither a device nor a session.",
    group: "devices",
    effect: "changes",
    input: z.object(naming),
    output: z.object(outcome),
  },
});

import { z } from "zod";

export const platform = z.enum(["android", "ios"], {
  error: (issue) => `Invalid platform: ${String(issue.input)}. Must be 'android' or 'ios'.`,
});
export type Platform = z.infer<typeof platform>;

export const deviceKind = z.enum(["simulator", "iphone", "emulator", "phone", "virtual"]);
export type DeviceKind = z.infer<typeof deviceKind>;

export const deviceState = z.enum(["booted", "booting", "shutdown", "offline", "unauthorized"]);
export type DeviceState = z.infer<typeof deviceState>;

/** A device as its driver sees it. */
export const deviceInfo = z.object({
  deviceId: z.string(),
  platform,
  kind: deviceKind,
  name: z.string(),
  osVersion: z.string().describe("Such as 18.4 or 14; empty when the device cannot be asked"),
  model: z.string().optional().describe("The device type, such as iPhone 17 Pro, when the name may differ"),
  state: deviceState,
  problem: z.string().optional().describe("Why it cannot be used, and the cure"),
  note: z.string().optional().describe("What is unusual about one that can be used, such as that it has no window"),
  host: z.string().optional().describe("The configured host it is on; absent for this machine"),
  worker: z.string().optional().describe("The farm's worker that has it, which is also its host"),
  owned: z.boolean().optional().describe("handset created it, so handset may erase or delete it"),
  automation: z
    .object({
      path: z.string(),
      reason: z.string().optional(),
      cause: z
        .enum(["config", "failure", "unsupported"])
        .optional()
        .describe("Of an Android fallback: config.json asks for it, the server failed, or the device is too old"),
    })
    .optional()
    .describe("How its screen is read and driven, and why, when that is a fallback"),
});
export type DeviceInfo = z.infer<typeof deviceInfo>;

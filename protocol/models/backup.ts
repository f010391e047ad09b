import { z } from "zod";

export const backupInfo = z.object({
  backupId: z.string(),
  deviceId: z.string(),
  deviceName: z.string(),
  osVersion: z.string(),
  state: z.enum(["queued", "running", "succeeded", "failed", "cancelled"]),
  good: z.boolean().describe("It succeeded, and its files are still there"),
  message: z.string().describe("What it is doing, or how it ended"),
  percent: z.number().optional().describe("Of the whole backup, as the phone reports it"),
  incremental: z.boolean().optional().describe("It builds on the last good backup"),
  encrypted: z.boolean().optional().describe("The phone's own setting decides this"),
  transport: z.enum(["usb", "wifi"]).optional(),
  startedAt: z.number().describe("Epoch milliseconds"),
  endedAt: z.number().optional(),
  path: z.string().optional().describe("Of a good backup: the folder with its manifest, on the daemon's machine"),
  sizeBytes: z.number().optional(),
  logPath: z.string(),
});
export type BackupInfo = z.infer<typeof backupInfo>;

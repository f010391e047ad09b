import { z } from "zod";
import { defineTools, sessionId } from "../define.js";
import { backupInfo } from "../models/backup.js";
import { platform } from "../models/device.js";

const deviceId = z.string().min(1).max(512).optional();
const backupId = z.string().min(1).max(256).describe("From startBackup or listBackups");

/** These lease nothing: a phone that is not paired cannot be leased, and a backup outlives its caller. */
const phone = {
  deviceId: deviceId.describe("The only attached iPhone by default"),
  sessionUuid: sessionId.optional().describe("The lease on the phone, if it has one"),
  platform: platform.optional(),
};
const oneBackup = z.object({ message: z.string(), backup: backupInfo });

export const backupTools = defineTools({
  pairDevice: {
    group: "backups",
    description: "Pairs an iPhone with this machine. It raises the phone's trust dialog, and waits for the answer.",
    effect: "changes",
    timeoutMs: 120_000,
    input: z.object(phone),
    output: z.object({ message: z.string(), deviceId: z.string(), alreadyPaired: z.boolean() }),
  },
  startBackup: {
    group: "backups",
    description:
      "Starts a backup of a paired iPhone, which goes on after this call. The backup topic tells its progress.",
    effect: "changes",
    input: z.object({
      ...phone,
      full: z.boolean().optional().describe("Copy everything, not only what changed since the last good backup"),
    }),
    output: oneBackup,
  },
  getBackup: {
    group: "backups",
    description: "Tells how far a backup is, or how it ended.",
    effect: "reads",
    input: z.object({
      backupId: backupId.optional().describe("The latest by default"),
      deviceId,
      log: z.boolean().optional().describe("Also give the end of its log"),
    }),
    output: oneBackup.extend({ log: z.string().optional() }),
  },
  cancelBackup: {
    group: "backups",
    description: "Stops a backup that is under way. The last good backup stays as it is.",
    effect: "changes",
    timeoutMs: 600_000,
    input: z.object({ backupId: backupId.optional().describe("The only one under way by default"), deviceId }),
    output: oneBackup,
  },
  listBackups: {
    group: "backups",
    description: "Lists the backups and the latest attempts, newest first, also of phones that are not attached.",
    effect: "reads",
    input: z.object({ deviceId }),
    output: z.object({ backups: z.array(backupInfo) }),
  },
  removeBackup: {
    group: "backups",
    description: "Deletes a backup, with its record and its log.",
    effect: "destroys",
    timeoutMs: 600_000,
    input: z.object({ backupId, deviceId }),
    output: z.object({ message: z.string(), backupId: z.string() }),
  },
});

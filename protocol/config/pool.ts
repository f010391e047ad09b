import { z } from "zod";
import { platform } from "../models/device.js";

export const MAX_TTL_MS = 7 * 24 * 3_600_000;

const warm = z.strictObject({
  count: z.number().int().min(1).describe("How many to keep booted and free"),
  platform: platform.optional(),
  name: z.string().min(1).optional().describe("A device's name or type, such as iPhone 17 Pro"),
  osVersion: z.string().min(1).optional(),
});

export const poolConfig = z.strictObject({
  leaseMinutes: z
    .number()
    .positive()
    .max(MAX_TTL_MS / 60_000)
    .default(30)
    .describe("How long a lease lasts after its last use, unless it asks otherwise"),
  phones: z
    .union([z.boolean(), z.array(z.string().min(1))])
    .default(false)
    .describe("The ids or names of phones to hand out like any other device, or true for all"),
  boot: z.boolean().default(true).describe("Boot a simulator or AVD when no free running device fits"),
  create: z.boolean().default(false).describe("Create simulators, in handset's own set, when none is left to boot"),
  cloneFrom: z
    .array(z.string().min(1))
    .default([])
    .describe("The ids or names of shut-down simulators to copy on demand. One is itself leased only by its id"),
  maxRunning: z
    .number()
    .int()
    .min(1)
    .default(4)
    .describe("Boot nothing while this many simulators and emulators run on this machine"),
  maxCreated: z.number().int().min(1).default(16).describe("Create nothing while handset owns this many simulators"),
  warm: z.array(warm).default([]).describe("Devices to boot before anyone asks"),
  idleShutdownMinutes: z
    .number()
    .positive()
    .max(MAX_TTL_MS / 60_000)
    .optional()
    .describe("Shut down a device that the pool booted once it has gone unused this long"),
  reset: z
    .enum(["none", "erase"])
    .default("none")
    .describe("erase wipes handset's own simulators between holders. No other device is ever erased"),
  quarantineAfter: z
    .number()
    .int()
    .min(1)
    .default(3)
    .describe("After this many failed calls in a row a device is probed, and set aside until it answers"),
});
export type PoolConfig = z.infer<typeof poolConfig>;

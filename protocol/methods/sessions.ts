import { z } from "zod";
import { MAX_TTL_MS } from "../config/pool.js";
import { defineMethods, sessionId } from "../define.js";
import { platform } from "../models/device.js";

/** Long enough to boot a device, or to outwait a short lease. */
const ACQUIRE_TIMEOUT_MS = 300_000;

export const wanted = z.object({
  platform: platform.optional(),
  deviceId: z.string().min(1).max(512).optional(),
  name: z.string().min(1).max(256).optional().describe("A device's name or type as people type it, such as 17pro"),
  osVersion: z.string().min(1).max(64).optional().describe("Such as 18 or 18.4"),
});
/** What a device must be to serve a request. */
export type Wanted = z.infer<typeof wanted>;

export const leaseRequest = z.object({
  sessionId: sessionId.optional().describe("Made up when absent. Asking again with a live id renews its lease"),
  ...wanted.shape,
  ttlMs: z.number().int().min(1).max(MAX_TTL_MS).optional().describe("How long it lasts after its last use"),
  owner: z.string().max(256).optional().describe("Who holds it, as others will be told"),
  reset: z.enum(["none", "erase"]).optional().describe("erase gives a freshly erased simulator of handset's own"),
  trace: z.boolean().optional().describe("Keep a trace of the session's calls"),
});
export type LeaseRequest = z.infer<typeof leaseRequest>;

export const sessionInfo = z.object({
  sessionId: z.string(),
  assignedDevice: z.string(),
  platform,
  createdAt: z.number(),
  lastUsedAt: z.number(),
  expiresAt: z.number(),
  cacheSize: z.number().describe("For AutoMobile's clients: always 2, the size of its empty cache"),
  deviceName: z.string(),
  ttlMs: z.number(),
  remainingMs: z.number().describe("Until it expires, unless it is used"),
  owner: z.string().optional(),
  user: z.string().optional().describe("The farm's user who holds it"),
  trace: z.boolean(),
  lastAction: z.string().optional().describe("The tool it called last"),
});
export type SessionInfo = z.infer<typeof sessionInfo>;

export const waiterInfo = z.object({
  position: z.number().describe("From 1. Sessions asked for together share one"),
  sessionId: z.string(),
  owner: z.string().optional(),
  wants: wanted,
  since: z.number(),
  preparing: z.string().optional().describe("The device that is being made ready for it"),
});
export type WaiterInfo = z.infer<typeof waiterInfo>;

export const poolStats = z.object({ total: z.number(), idle: z.number(), assigned: z.number(), error: z.number() });
export type PoolStats = z.infer<typeof poolStats>;

export const sessionMethods = defineMethods({
  "daemon/availableDevices": {
    description: "Counts the running devices.",
    input: z.object({}),
    output: z.object({
      availableDevices: z.number(),
      totalDevices: z.number(),
      assignedDevices: z.number(),
      errorDevices: z.number(),
      stats: poolStats,
    }),
  },
  "daemon/refreshDevices": {
    description: "Lists the devices again now.",
    input: z.object({}),
    output: z.object({
      addedDevices: z.number(),
      totalDevices: z.number(),
      availableDevices: z.number(),
      stats: poolStats,
      problems: z.array(z.string()).optional().describe("The listings that failed. Their devices are kept"),
    }),
  },
  "daemon/sessionInfo": {
    description: "Describes a lease without renewing it.",
    input: z.object({ sessionId }),
    output: sessionInfo,
  },
  "daemon/releaseSession": {
    description: "Gives a device back, and cancels the session's calls.",
    input: z.object({ sessionId }),
    output: z.object({ message: z.string(), device: z.string().optional(), alreadyReleased: z.boolean() }),
  },
  "daemon/acquireSession": {
    description: "Leases a device: boots one if none that fits is free, or else waits in line.",
    input: leaseRequest,
    output: sessionInfo,
    timeoutMs: ACQUIRE_TIMEOUT_MS,
  },
  "daemon/acquireSessions": {
    description: "Leases several devices, all or none.",
    input: z.object({ requests: z.array(leaseRequest).min(1).max(64) }),
    output: z.object({ sessions: z.array(sessionInfo).describe("In the order of the requests") }),
    timeoutMs: ACQUIRE_TIMEOUT_MS,
  },
  "daemon/heartbeat": {
    description: "Renews a lease.",
    input: z.object({ sessionId }),
    output: sessionInfo,
  },
  "daemon/listSessions": {
    description: "Who holds which device, and who waits.",
    input: z.object({}),
    output: z.object({ sessions: z.array(sessionInfo), waiting: z.array(waiterInfo) }),
  },
});

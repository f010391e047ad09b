// What routers and workers say to each other.
import { z } from "zod";
import { defineMethods, sessionId } from "../../protocol/define.js";
import { daemonMethods } from "../../protocol/methods/daemon.js";
import { ideMethods } from "../../protocol/methods/ide.js";
import { toolContent } from "../../protocol/methods/mcp.js";
import { leaseRequest, sessionInfo, sessionMethods } from "../../protocol/methods/sessions.js";
import { virtualMethods } from "../../protocol/methods/virtual.js";
import { CAPABILITIES } from "../../protocol/models/capabilities.js";
import { recordingInfo } from "../../protocol/models/diagnostics.js";
import { TICKET_STATES } from "../pool/line/tickets.js";

/** Members work together when this is equal, whatever their versions of handset. */
export const PROTOCOL = 1;

/** Each has its own connection to the server, so that a tap never queues behind a file or a video. */
export const LANES = ["calls", "bulk"] as const;
export type Lane = (typeof LANES)[number];

/** The topics that a worker tells its users of, beside a device's own streams. */
export const SHARED_TOPICS = ["device", "lease", "call", "location"] as const;

/** Every version of the protocol must keep these fields, so that it can be named as incompatible. */
export const announcement = z.object({
  protocol: z.number(),
  version: z.string().max(64),
  machine: z.string().max(256),
  /** Changes when the worker can no longer answer for what was sent to it before. It is a word of its subjects. */
  boot: z.string().regex(/^\w{1,32}$/),
  /** Its database, and so its leases. */
  instance: z.string().max(64),
  /** `yielding`: another worker has its name. */
  state: z.enum(["serving", "yielding", "leaving"]),
  /** Since it began to serve. */
  ageMs: z.number(),
  /** Its monotonic clock. */
  now: z.number().default(0),
  graceMs: z.number().min(1000).max(300_000),
  users: z.array(z.string()).default([]),
});
export type Announcement = z.infer<typeof announcement>;

const handle = z.string().max(64);

export const purpose = z.discriminatedUnion("for", [
  z.object({ for: z.literal("requests"), version: z.string() }),
  z.object({ for: z.literal("upload"), size: z.number().int().min(0), isFolder: z.boolean() }),
  /** A file to fetch or a socket to reach, which the worker has offered under this handle. */
  z.object({ for: z.literal("offer"), handle }),
]);
export type Purpose = z.infer<typeof purpose>;

export const cachedFile = z.object({ size: z.number().int().min(0), hash: z.string().regex(/^[\da-f]{64}$/) });
export type CachedFile = z.infer<typeof cachedFile>;

/** By its path on the caller's machine. */
const callersPath = z.string().startsWith("/").max(4096);

export const callFiles = z.object({
  /** Names the call in `farm/leftovers`. */
  id: z.string().max(256),
  inputs: z.array(cachedFile.extend({ path: callersPath, isProgram: z.boolean() })).max(10_000),
  /** The folders that the call may write in, which it expects to exist. */
  folders: z.array(callersPath).max(10_000),
});
export type CallFiles = z.infer<typeof callFiles>;

/** `path` is the one that the result gives. Unless `isNamed`, the worker chose it, and it means nothing to the caller. */
const writtenFile = z.object({
  handle,
  path: z.string(),
  isNamed: z.boolean(),
  mayReplace: z.boolean(),
  isFolder: z.boolean(),
  size: z.number(),
});
export type WrittenFile = z.infer<typeof writtenFile>;

const fields = z.record(z.string(), z.unknown());

/** A failure is part of it, since one may come with files and pictures. */
export const callAnswer = z.object({
  deviceId: z.string().optional(),
  result: fields.optional(),
  failure: z.object({ code: z.string(), message: z.string(), details: fields.optional() }).optional(),
  attached: z.array(toolContent),
  files: z.array(writtenFile),
  /** Each that the call has named, as it last was. A plan's result does not list those of its steps. */
  recordings: z.array(recordingInfo.extend({ mayReplace: z.boolean() })),
});
export type CallAnswer = z.infer<typeof callAnswer>;

export const ticketNews = z.object({
  ticket: z.number(),
  state: z.enum([...TICKET_STATES, "refused", "lapsed"]),
  preparing: z.string().optional(),
  error: z.object({ code: z.string(), message: z.string(), details: fields.optional() }).optional(),
});
export type TicketNews = z.infer<typeof ticketNews>;

/** The times are on the router's monotonic clock. No two machines' times of day need agree. */
const arrival = { ticket: z.number(), arrivedAt: z.number(), now: z.number(), hasMore: z.boolean() };
const requests = z.array(leaseRequest.extend({ sessionId })).min(1).max(64);
const sessions = z.object({ sessions: z.array(sessionInfo).optional() });
const method = <Input extends z.ZodType, Output extends z.ZodType>(input: Input, output: Output) => ({
  description: "",
  input,
  output,
});

export const ticketMethods = defineMethods({
  "farm/queue": method(
    z.object({
      ...arrival,
      wants: z.array(leaseRequest).min(1).max(64),
      needs: z.array(z.enum(CAPABILITIES)),
      mayBoot: z.boolean(),
    }),
    z.object({}),
  ),
  "farm/move": method(z.object(arrival), z.object({})),
  "farm/claim": method(z.object({ ...arrival, requests }), sessions),
  "farm/leave": method(z.object({ ticket: z.number() }), z.object({})),
});

/** Methods of the socket that concern one device or one session, and that a router passes on as they are. */
export const passedMethods = {
  ...virtualMethods,
  "ide/updateService": ideMethods["ide/updateService"],
  "daemon/sessionInfo": sessionMethods["daemon/sessionInfo"],
  "daemon/heartbeat": sessionMethods["daemon/heartbeat"],
  "daemon/releaseSession": sessionMethods["daemon/releaseSession"],
  "daemon/listSessions": sessionMethods["daemon/listSessions"],
  "daemon/availableDevices": sessionMethods["daemon/availableDevices"],
  "daemon/refreshDevices": sessionMethods["daemon/refreshDevices"],
};

export const workerMethods = defineMethods({
  ...ticketMethods,
  ...passedMethods,
  "daemon/cancel": daemonMethods["daemon/cancel"],
  "daemon/subscribe": daemonMethods["daemon/subscribe"],
  "daemon/unsubscribe": daemonMethods["daemon/unsubscribe"],
  "tools/call": method(
    z.object({
      name: z.string(),
      arguments: fields,
      /** For a call that names no device. It is kept out of the arguments, since some tools refuse a guess. */
      chosenDevice: z.string().optional(),
      files: callFiles.optional(),
    }),
    callAnswer,
  ),
  /** What a call had written when it was stopped, since its answer then says nothing else. */
  "farm/leftovers": method(z.object({ id: z.string() }), callAnswer.pick({ files: true, recordings: true })),
  /** Renews leases on the terms given. It has no sessions when they are not all live. */
  "farm/renew": method(z.object({ requests }), sessions),
  /** Those of the sessions that hold a device here, or ended here. */
  "farm/find": method(z.object({ sessionIds: z.array(sessionId) }), z.object({ sessionIds: z.array(z.string()) })),
  /** The hashes of the user's cached files of a size. Most files are new, and need not be hashed before they are sent. */
  "farm/cached": method(z.object({ size: z.number() }), z.object({ hashes: z.array(z.string()) })),
});
export type WorkerMethods = typeof workerMethods;
export type WorkerParams<Name extends keyof WorkerMethods> = z.input<WorkerMethods[Name]["input"]>;
export type WorkerResult<Name extends keyof WorkerMethods> = z.output<WorkerMethods[Name]["output"]>;

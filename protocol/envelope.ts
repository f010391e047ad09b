import type { ErrorCode } from "./errors.js";

/** The wire's bounds. A request beyond one is refused at once. */
export const LIMITS = {
  lineBytes: 8 * 1024 * 1024,
  nesting: 64,
  listItems: 100_000,
  objectKeys: 10_000,
  inFlightPerConnection: 256,
  connections: 4096,
  subscriptionsPerConnection: 64,
} as const;

export const DEFAULT_TIMEOUT_MS = 30_000;

/** The longest delay a timer can hold. A longer `timeoutMs` is cut to it. */
export const MAX_TIMEOUT_MS = 2 ** 31 - 1;

export interface Request {
  id: string;
  type?: "mcp_request" | "daemon_request";
  method: string;
  params?: Record<string, unknown>;
  timeoutMs?: number;
  /** The same key again, on any connection, returns the first outcome instead of acting twice. */
  idempotencyKey?: string;
}

export type Outcome =
  | { success: true; result: unknown }
  | { success: false; error: string; code: ErrorCode; details?: Record<string, unknown> };

/** The lease that a call took because its session's id was unseen. */
export interface ImplicitLease {
  sessionId: string;
  deviceId: string;
  deviceName: string;
  ttlMs: number;
}

export type Response = { id: string; type: "mcp_response"; leased?: ImplicitLease } & Outcome;

export interface Notification {
  type: "daemon_notification";
  method: string;
  params: Record<string, unknown>;
}

export type Fields = Record<string, unknown>;

export function isRecord(value: unknown): value is Fields {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Undefined for text that is not JSON. */
export function tryParseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

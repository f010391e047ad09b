import type { Explanation } from "./explanation.js";

/** Codes of a call that could not run. They fail the envelope. */
export const REFUSAL_CODES = [
  "invalid_request",
  "unknown_method",
  "unknown_tool",
  "invalid_params",
  "timeout",
  "cancelled",
  "too_large",
  "overloaded",
  "shutting_down",
  "no_device",
  "ambiguous_device",
  "device_not_found",
  "device_not_ready",
  "device_busy",
  "device_lost",
  "session_not_found",
  "session_ended",
  "session_conflict",
  "unsupported",
  "outcome_unknown",
  "resource_not_found",
  "invalid_file",
  "missing_program",
  "upstream_unavailable",
  "storage_failed",
  "already_running",
  "internal",
] as const;

/** Codes of an action that ran and failed. In `tools/call` they come back as a result with `isError`. */
export const FAILURE_CODES = [
  "action_failed",
  "element_not_found",
  "element_not_ready",
  "ambiguous_element",
  "stale_ref",
  "screen_unreadable",
  "text_mismatch",
  "picture_mismatch",
  "app_not_found",
  "app_not_debuggable",
  "app_crashed",
  "install_failed",
  "file_not_found",
  "no_path",
  "plan_failed",
  "build_failed",
  "tests_failed",
] as const;

/** Codes that only a client raises: the daemon never answered. */
export const CLIENT_CODES = ["daemon_unreachable", "connection_lost", "unsafe_socket"] as const;

export type ErrorCode = (typeof REFUSAL_CODES | typeof FAILURE_CODES | typeof CLIENT_CODES)[number];

/** Every error that reaches a user. The message says what failed, what was seen and what to do next. */
export class HandsetError extends Error {
  override readonly name = "HandsetError";
  readonly code: ErrorCode;
  /** Further fields for programs. A failed action's result carries them beside `error` and `code`. */
  readonly details: Record<string, unknown> | undefined;
  /** For histories and a plan's result. It is not sent with the error, whose message says the same. */
  declare explanation?: Explanation;

  constructor(code: ErrorCode, message: string, options?: { details?: Record<string, unknown>; cause?: unknown }) {
    super(message, options?.cause === undefined ? undefined : { cause: options.cause });
    this.code = code;
    this.details = options?.details;
  }
}

export function shuttingDown(cure?: string): HandsetError {
  return new HandsetError("shutting_down", `The daemon is shutting down.${cure ? ` ${cure}` : ""}`);
}

export function hasCode(error: unknown, ...codes: readonly ErrorCode[]): error is HandsetError {
  return error instanceof HandsetError && codes.includes(error.code);
}

export function isActionFailure(error: unknown): error is HandsetError {
  return hasCode(error, ...FAILURE_CODES);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `ENOENT`-style code of a system error. */
export function errnoOf(error: unknown): string | undefined {
  return error instanceof Error && "code" in error && typeof error.code === "string" ? error.code : undefined;
}

export function toHandsetError(error: unknown): HandsetError {
  if (error instanceof HandsetError) return error;
  const errno = errnoOf(error);
  if (errno === "ENOSPC" || errno?.startsWith("SQLITE_")) {
    const message = `handset could not write its state: ${messageOf(error)}. Check that the disk has room, then retry.`;
    return new HandsetError("storage_failed", message, { cause: error });
  }
  const message = `Unexpected error: ${messageOf(error)}. \`handset daemon logs\` has the details.`;
  return new HandsetError("internal", message, { cause: error });
}

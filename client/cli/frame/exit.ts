import { type ErrorCode, HandsetError } from "../../../protocol/errors.js";

/** What a script can tell from the exit code alone. `--json` gives the exact `code`. */
export const EXIT = {
  ok: 0,
  failed: 1,
  usage: 2,
  noDevice: 3,
  busy: 4,
  session: 5,
  timeout: 6,
  unsupported: 7,
  daemon: 8,
  outcomeUnknown: 9,
  interrupted: 130,
} as const;

const EXIT_BY_CODE: Partial<Record<ErrorCode, number>> = {
  invalid_request: EXIT.usage,
  invalid_params: EXIT.usage,
  invalid_file: EXIT.usage,
  unknown_method: EXIT.usage,
  unknown_tool: EXIT.usage,
  too_large: EXIT.usage,
  no_device: EXIT.noDevice,
  ambiguous_device: EXIT.noDevice,
  device_not_found: EXIT.noDevice,
  device_not_ready: EXIT.noDevice,
  device_lost: EXIT.noDevice,
  device_busy: EXIT.busy,
  overloaded: EXIT.busy,
  session_not_found: EXIT.session,
  session_ended: EXIT.session,
  session_conflict: EXIT.session,
  timeout: EXIT.timeout,
  unsupported: EXIT.unsupported,
  missing_program: EXIT.unsupported,
  daemon_unreachable: EXIT.daemon,
  unsafe_socket: EXIT.daemon,
  shutting_down: EXIT.daemon,
  storage_failed: EXIT.daemon,
  upstream_unavailable: EXIT.daemon,
  connection_lost: EXIT.outcomeUnknown,
  outcome_unknown: EXIT.outcomeUnknown,
};

export function exitCodeOf(error: unknown): number {
  return (error instanceof HandsetError && EXIT_BY_CODE[error.code]) || EXIT.failed;
}

/** A mistake on the command line. */
export function usageError(message: string): HandsetError {
  return new HandsetError("invalid_params", message);
}

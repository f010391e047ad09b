import { resolve } from "node:path";
import { findPlaces } from "../../../host/places.js";
import { quoteWord } from "../../../host/processes/quote.js";
import { openSocket } from "../../../host/socket/open.js";
import { HandsetError, hasCode } from "../../../protocol/errors.js";
import type { MethodResult } from "../../../protocol/methods/index.js";
import { Connection } from "../connection.js";
import { warnIfOlder } from "../older-daemon.js";

export type DaemonInfo = MethodResult<"daemon/info">;

const PROBE_TIMEOUT_MS = 10_000;

/**
 * Which daemon serves this environment's socket. Undefined when none listens, or the one there is leaving. It throws
 * for a socket that is another user's, or whose listener is stuck or is not handset. `warn` hears that it is older.
 */
export async function probeDaemon(
  env: NodeJS.ProcessEnv,
  signal?: AbortSignal,
  warn: (line: string) => void = () => {},
): Promise<DaemonInfo | undefined> {
  const { socket } = findPlaces(env);
  let connection: Connection | undefined;
  try {
    connection = new Connection(await openSocket(resolve(socket)));
    const info = await connection.request("daemon/info", {}, { signal, timeoutMs: PROBE_TIMEOUT_MS });
    warnIfOlder(info, warn);
    return info as DaemonInfo;
  } catch (error) {
    if (hasCode(error, "shutting_down", "connection_lost")) return undefined;
    if (hasCode(error, "daemon_unreachable") && error.details?.absent) return undefined;
    if (hasCode(error, "timeout")) {
      const message = `Something listens on ${socket} but does not answer.`;
      throw new HandsetError(
        "daemon_unreachable",
        `${message} \`lsof ${quoteWord(socket)}\` names the process to end.`,
      );
    }
    if (hasCode(error, "unknown_method", "internal")) {
      const message = `Another program, such as AutoMobile's daemon, serves ${socket}.`;
      throw new HandsetError("daemon_unreachable", `${message} Stop it, or set AUTOMOBILE_DAEMON_SOCKET_PATH.`);
    }
    throw error;
  } finally {
    connection?.close();
  }
}

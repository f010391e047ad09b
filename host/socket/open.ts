import { type BigIntStats, lstatSync, statSync } from "node:fs";
import { createConnection, type Socket } from "node:net";
import { errnoOf, HandsetError, messageOf } from "../../protocol/errors.js";
import { currentUid } from "../places.js";
import { findSocketOwner, REFUSAL_PATIENCE_MS } from "./owner.js";

function unreachable(path: string, cause: unknown): HandsetError {
  const errno = errnoOf(cause);
  const absent = errno === "ENOENT" || errno === "ECONNREFUSED";
  const cure =
    errno === "EPERM"
      ? "If this runs in a sandbox, such as a coding agent's, have it allow that socket."
      : "`handset doctor` checks the set-up.";
  const message = absent
    ? `No handset daemon is listening on ${path}. Start one with \`handset daemon start\`.`
    : `Could not reach the handset daemon on ${path}: ${messageOf(cause)}. ${cure}`;
  return new HandsetError("daemon_unreachable", message, { cause, details: { absent } });
}

/** Anyone may create the default path in /tmp first, and would then be sent all that is typed into a device. */
function checkOwner(path: string): void {
  let entry: BigIntStats;
  let target: BigIntStats;
  try {
    // After a stat of a socket without bigint, Node's realpathSync stops following links, which breaks later imports.
    entry = lstatSync(path, { bigint: true });
    target = entry.isSymbolicLink() ? statSync(path, { bigint: true }) : entry;
  } catch (error) {
    throw unreachable(path, error);
  }
  const cure = "Remove it, or set AUTOMOBILE_DAEMON_SOCKET_PATH to another path.";
  const foreign = [entry, target].find(({ uid }) => Number(uid) !== currentUid());
  if (foreign) {
    const message = `Refusing to use ${path}: it belongs to user ${foreign.uid}, and you are user ${currentUid()}.`;
    throw new HandsetError("unsafe_socket", `${message} ${cure}`);
  }
  if (!target.isSocket()) throw new HandsetError("unsafe_socket", `${path} is not a socket. ${cure}`);
}

function dial(path: string): Promise<Socket> {
  return new Promise((resolve, reject) => {
    const socket = createConnection(path, () => resolve(socket));
    socket.once("error", reject);
  });
}

const BACKLOG_PATIENCE_MS = 5000;
const BACKLOG_PAUSE_MS = 50;

/** How long a failure to connect is worth trying again. A full backlog is EAGAIN on Linux, and a refusal on macOS. */
async function patienceWith(error: unknown, path: string): Promise<number> {
  if (errnoOf(error) === "EAGAIN") return BACKLOG_PATIENCE_MS;
  return errnoOf(error) === "ECONNREFUSED" && (await findSocketOwner(path)) ? REFUSAL_PATIENCE_MS : 0;
}

/** Connects to a socket of this user's. */
export async function openSocket(path: string): Promise<Socket> {
  let patienceMs: number | undefined;
  for (let waitedMs = 0; ; waitedMs += BACKLOG_PAUSE_MS) {
    checkOwner(path);
    try {
      return await dial(path);
    } catch (error) {
      patienceMs ??= await patienceWith(error, path);
      if (waitedMs >= patienceMs) throw unreachable(path, error);
      await new Promise((resolve) => setTimeout(resolve, BACKLOG_PAUSE_MS));
    }
  }
}

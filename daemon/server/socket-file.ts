import { once } from "node:events";
import { type BigIntStats, lstatSync, mkdirSync, unlinkSync } from "node:fs";
import { connect, createServer, type Server, type Socket } from "node:net";
import { dirname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { currentUid, MAX_SOCKET_PATH_BYTES } from "../../host/places.js";
import { findSocketOwner, isDaemonProcess, REFUSAL_PATIENCE_MS } from "../../host/socket/owner.js";
import { errnoOf, HandsetError, messageOf } from "../../protocol/errors.js";

const ELSEWHERE = "set AUTOMOBILE_DAEMON_SOCKET_PATH to another path";
const BACKLOG = 4096;
const SECOND_LOOK_MS = 50;

export interface SocketFile {
  /** False once the file has been deleted or replaced. */
  isOurs(): boolean;
  /** Stops accepting, and removes the file if it is still ours. Open connections stay. */
  close(): void;
}

function look(path: string): BigIntStats | undefined {
  return lstatSync(path, { bigint: true, throwIfNoEntry: false });
}

function isSameFile(a: BigIntStats | undefined, b: BigIntStats | undefined): boolean {
  return a !== undefined && a.ino === b?.ino && a.dev === b.dev && a.birthtimeNs === b.birthtimeNs;
}

function alreadyRunning(path: string): HandsetError {
  const message = `Another daemon is already running on ${path}. Stop it with \`handset daemon stop\`, or ${ELSEWHERE}.`;
  return new HandsetError("already_running", message);
}

async function isListening(path: string): Promise<boolean> {
  const socket = connect(path);
  try {
    await once(socket, "connect");
    return true;
  } catch (error) {
    // Any other failure, such as a full backlog on Linux, comes from a socket that is alive.
    return errnoOf(error) !== "ECONNREFUSED" && errnoOf(error) !== "ENOENT";
  } finally {
    socket.destroy();
  }
}

/** Removes what is at the path only if it is this user's socket and nothing listens on it. */
async function clearStale(path: string): Promise<void> {
  const found = look(path);
  if (!found) return;
  if (!found.isSocket()) {
    const kind = found.isSymbolicLink() ? "a link" : found.isDirectory() ? "a folder" : "a file";
    throw new HandsetError(
      "unsafe_socket",
      `${path} is ${kind}, not a socket, and was left alone. Move it, or ${ELSEWHERE}.`,
    );
  }
  if (Number(found.uid) !== currentUid()) {
    throw new HandsetError("unsafe_socket", `${path} belongs to user ${found.uid}. Have it removed, or ${ELSEWHERE}.`);
  }
  if (await isListening(path)) throw alreadyRunning(path);
  const owner = await findSocketOwner(path);
  if (owner && isDaemonProcess(owner)) throw alreadyRunning(path);
  // A daemon that has bound but does not listen yet refuses connections too. Any other owner may have a reused pid.
  for (let leftMs = owner ? REFUSAL_PATIENCE_MS : SECOND_LOOK_MS; leftMs > 0; leftMs -= SECOND_LOOK_MS) {
    await sleep(SECOND_LOOK_MS);
    if (await isListening(path)) throw alreadyRunning(path);
  }
  if (isSameFile(found, look(path))) unlinkSync(path);
}

async function listen(server: Server, path: string): Promise<void> {
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  // listen() binds before it returns, so the file is born 0600. A chmod afterwards would leave a gap.
  const umask = process.umask(0o177);
  try {
    server.listen({ path, backlog: BACKLOG });
  } finally {
    process.umask(umask);
  }
  await once(server, "listening");
}

export async function bindSocket(path: string, accept: (socket: Socket) => void): Promise<SocketFile> {
  if (Buffer.byteLength(path) > MAX_SOCKET_PATH_BYTES) {
    const message = `The socket path ${path} is longer than ${MAX_SOCKET_PATH_BYTES} bytes; ${ELSEWHERE}.`;
    throw new HandsetError("unsafe_socket", message);
  }
  const server = createServer({ allowHalfOpen: true }, accept);
  try {
    await clearStale(path);
    await listen(server, path);
  } catch (error) {
    if (error instanceof HandsetError) throw error;
    if (errnoOf(error) === "EADDRINUSE") throw alreadyRunning(path);
    throw new HandsetError("unsafe_socket", `Cannot listen on ${path} (${messageOf(error)}); ${ELSEWHERE}.`);
  }
  // A failed accept, as when descriptors run out, costs that one client its connection.
  server.on("error", () => {});
  const ours = look(path);
  const isOurs = () => isSameFile(ours, look(path));
  return {
    isOurs,
    close() {
      // Closing unlinks the path, whatever is there now.
      if (isOurs() || !look(path)) server.close();
      else server.unref();
    },
  };
}

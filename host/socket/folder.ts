import { mkdtemp } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { MAX_SOCKET_PATH_BYTES } from "../places.js";

/** A new folder that only its owner can enter, with a path short enough for a socket of this name. */
export function makeSocketFolder(prefix: string, socketName: string): Promise<string> {
  const fits = Buffer.byteLength(join(tmpdir(), `${prefix}XXXXXX`, socketName)) <= MAX_SOCKET_PATH_BYTES;
  return mkdtemp(join(fits ? tmpdir() : "/tmp", prefix));
}

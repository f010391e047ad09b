import { statfs } from "node:fs/promises";
import { dirname } from "node:path";
import { findProgram } from "../../host/processes/programs.js";
import { run } from "../../host/processes/run.js";
import { shorten } from "../../host/words.js";
import { HandsetError } from "../../protocol/errors.js";
import { type Context, sleep } from "../runtime/context.js";
import { removeTree } from "./folder.js";

const SPARE = { bytes: 256 * 1024 * 1024, share: 0.02 };
const ROOM_CHECK_MS = 100;
/** Node cannot clone a file on macOS. */
const CLONE = process.platform === "darwin" ? "-c" : "--reflink=auto";

/** The system's own comes first, since Homebrew's GNU tools take other flags. */
function runSystem(name: string, args: string[], { signal }: Context) {
  const path = findProgram(name, {}, ["/bin", "/usr/bin"]) ?? name;
  return run(path, args, { env: { PATH: process.env.PATH, LC_ALL: "C" }, signal });
}

/**
 * Clones where the file system can, and copies elsewhere. Hard links would not do: idevicebackup2 writes over a file
 * that is there when the phone has it copy one.
 */
export async function copyBackup(source: string, destination: string, ctx: Context): Promise<void> {
  let said = "";
  for (const flags of [[CLONE], []]) {
    const { exitCode, stderr } = await runSystem("cp", [...flags, "-R", "-p", "-L", source, destination], ctx);
    if (exitCode === 0) return;
    said = stderr.split("\n")[0] ?? "";
    if (said.includes("No space left")) throw diskFull(dirname(source));
    await removeTree(destination);
  }
  const message = `The last good backup could not be copied: ${shorten(said, 400)}. Check the disk, or start a full backup.`;
  throw new HandsetError("storage_failed", message);
}

function diskFull(folder: string): HandsetError {
  const message = `The disk of ${folder} is full. Where files cannot be cloned, a run needs room for a whole second backup. Free some, or set backups.folder in config.json.`;
  return new HandsetError("storage_failed", message);
}

export async function requireRoom(folder: string): Promise<void> {
  const { bavail, blocks, bsize } = await statfs(folder);
  if (bavail * bsize < Math.min(SPARE.bytes, blocks * bsize * SPARE.share)) throw diskFull(folder);
}

/** Rejects before the disk is full: idevicebackup2 does not check its writes, and would leave files cut short. */
export async function untilFull(folder: string, ctx: Context): Promise<never> {
  for (;;) {
    await sleep(ROOM_CHECK_MS, ctx);
    await requireRoom(folder);
  }
}

/** So that a power cut cannot take the new backup once the old one has gone. */
export async function flush(folder: string, ctx: Context): Promise<void> {
  const { exitCode, stderr } = await runSystem("sync", process.platform === "linux" ? ["-f", folder] : [], ctx);
  if (exitCode === 0) return;
  const message = `The backup could not be written to the disk: ${shorten(stderr.trim(), 400)}. Check the disk, and start again.`;
  throw new HandsetError("storage_failed", message);
}

/** A backup has up to a million files, which `du` counts without the daemon's time. */
export async function sizeOf(folder: string, ctx: Context): Promise<number | undefined> {
  const { stdout } = await runSystem("du", ["-s", "-k", folder], ctx);
  return Number.parseInt(stdout, 10) * 1024 || undefined;
}

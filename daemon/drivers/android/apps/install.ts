import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import { HandsetError } from "../../../../protocol/errors.js";
import { backgroundContext, type Context, within } from "../../../runtime/context.js";
import { type Command, sh } from "../adb/command.js";
import { type DeviceLink, excerpt } from "../adb/link.js";
import { wasTaken } from "../adb/stream.js";

const CHUNK_BYTES = 1024 * 1024;
const ABANDON_MS = 3000;
/** Replace an installed app, and accept one that Android Studio marked as test-only. */
const FLAGS = ["-r", "-t"];

const CURES: Record<string, string> = {
  UPDATE_INCOMPATIBLE: "The installed app has another signature. Uninstall it first, which deletes its data.",
  VERSION_DOWNGRADE: "The installed app is newer. Uninstall it first, which deletes its data.",
  INSUFFICIENT_STORAGE: "Free some space on the device.",
  NO_MATCHING_ABIS: "Build the app for this device's processor.",
  OLDER_SDK: "Use a device with a newer Android, or lower the app's minSdk.",
  USER_RESTRICTED: "Allow installing over USB in the device's developer options.",
  MISSING_SPLIT: "Install the base APK and its splits together.",
  NO_CERTIFICATES: "Sign the APK.",
  DEPRECATED_SDK_VERSION: "This Android installs no app made for so old a version. Raise the app's targetSdk.",
  VERIFICATION_FAILURE: 'Switch off "Verify apps over USB" in the developer options.',
  DUPLICATE_PERMISSION: "Uninstall the other app that defines this permission.",
  CONFLICTING_PROVIDER: "Uninstall the other app that has this provider's authority.",
};

/** A want of room that is found before the APK is read comes as an exception, with no code. */
const NO_ROOM = /not enough space|no room on allowed volumes|Failed to allocate|ENOSPC/i;

function requireSuccess(output: string): string {
  if (/^Success/m.test(output)) return output;
  const [, reason, name = ""] = /\b(INSTALL_(?:PARSE_)?FAILED_(\w+))/.exec(output) ?? [];
  const cure = CURES[NO_ROOM.test(output) ? "INSUFFICIENT_STORAGE" : name] ?? "The device's log may say more.";
  const message = `The device refused the app: ${excerpt(output)}. ${cure}`;
  throw new HandsetError("install_failed", message, { details: reason ? { reason } : undefined });
}

interface Upload {
  path: string;
  size: number;
  sent(bytes: number): void;
}

async function upload(link: DeviceLink, command: Command, file: Upload, ctx: Context): Promise<void> {
  const stream = await link.open(`exec:${command}`, ctx);
  const send = async () => {
    let sent = 0;
    for await (const chunk of createReadStream(file.path, { highWaterMark: CHUNK_BYTES, end: file.size - 1 })) {
      if (!(await wasTaken(stream.write(chunk)))) return;
      sent += chunk.length;
      file.sent(chunk.length);
    }
    // The device would wait for the missing bytes for ever.
    if (sent < file.size) throw new HandsetError("invalid_file", `${file.path} shrank while it was being sent. Retry.`);
  };
  try {
    const [answer] = await Promise.all([stream.readToEnd(), send()]);
    if (answer.length === 0) throw stream.broken();
    requireSuccess(answer.toString());
  } finally {
    stream.close();
  }
}

/** Streams one APK, or the splits of one app, straight into the package manager. */
export async function installApks(link: DeviceLink, paths: readonly string[], ctx: Context): Promise<void> {
  const sizes = await Promise.all(paths.map(async (path) => (await stat(path)).size));
  const total = sizes.reduce((sum, size) => sum + size, 0);
  let progress = 0;
  const sent = (bytes: number) => {
    progress += bytes;
    ctx.progress({ done: progress, total, message: progress < total ? "Sending the app" : "Installing" });
  };
  const files = paths.map((path, index) => ({ path, size: sizes[index] ?? 0, sent }));
  const [only] = files;
  if (only && files.length === 1) return upload(link, sh`cmd package install ${FLAGS} -S ${total}`, only, ctx);

  const ask = async (command: Command) => requireSuccess((await link.exec(command, ctx)).toString());
  const session = /\[(\d+)\]/.exec(await ask(sh`cmd package install-create ${FLAGS} -S ${total}`))?.[1] ?? "";
  try {
    for (const [index, file] of files.entries()) {
      await upload(link, sh`cmd package install-write -S ${file.size} ${session} ${`${index}.apk`} -`, file, ctx);
    }
    // On Android 7, `cmd package` prints this one's success to the system's stdout, and not to ours.
    await ask(sh`pm install-commit ${session}`);
  } catch (error) {
    // An open session keeps its files on the device for days.
    await within(backgroundContext(ctx), { timeoutMs: ABANDON_MS }, (cleanUp) =>
      link.exec(sh`cmd package install-abandon ${session}`, cleanUp),
    ).catch(() => {});
    throw error;
  }
}

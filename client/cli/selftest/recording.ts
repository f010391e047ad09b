import { accessSync, constants, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { z } from "zod";
import { replaceFile } from "../../../host/replace-file.js";
import { HandsetError, messageOf } from "../../../protocol/errors.js";
import { exchange } from "../../../protocol/models/transcript.js";
import type { HandsetClient } from "../../library/client.js";
import type { Lease } from "../../library/lease.js";
import type { Report } from "./report.js";

const FORMAT = { format: "handset selftest recording", version: 1 } as const;

/** The file that `--record` writes. A check's reason is not in it, since that may quote any screen. */
export const recording = z.object({
  format: z.literal(FORMAT.format),
  version: z.literal(FORMAT.version),
  versions: z.record(z.string(), z.string()),
  device: z.looseObject({ platform: z.enum(["android", "ios"]) }),
  checks: z.array(z.object({ name: z.string(), status: z.string(), code: z.string().optional() })),
  exchanges: z.array(exchange),
});

function unwritable(path: string, cause: unknown): HandsetError {
  const message = `${JSON.stringify(path)} cannot be written (${messageOf(cause)}). Give --record a file in a folder that you can write.`;
  return new HandsetError("invalid_file", message, { cause });
}

/** A selftest takes minutes, so a path that cannot work is refused before it. */
export function requireWritable(path: string): void {
  try {
    if (statSync(resolve(path), { throwIfNoEntry: false })?.isFile() === false) throw new Error("it is not a file");
    accessSync(dirname(path), constants.W_OK);
  } catch (error) {
    throw unwritable(path, error);
  }
}

/** Has the daemon keep what the leased device answers. The result saves that, with the outcome of each check. */
export async function startRecording(client: HandsetClient, { sessionId }: Lease, path: string, signal?: AbortSignal) {
  await client.request("daemon/startTranscript", { sessionId }, { signal });
  return async ({ versions, device: { automation, ...device }, checks }: Report): Promise<void> => {
    const { exchanges } = await client.request("daemon/finishTranscript", { sessionId }, { signal });
    const file: z.infer<typeof recording> = {
      ...FORMAT,
      versions,
      device: { ...device, drivenBy: automation?.path },
      checks: checks.map(({ name, status, code }) => ({ name, status, code })),
      exchanges,
    };
    try {
      replaceFile(path, `${JSON.stringify(file, null, 1)}\n`, 0o600);
    } catch (error) {
      throw unwritable(path, error);
    }
  };
}

import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { readUserFile } from "../../../host/user-files/index.js";
import { HandsetError } from "../../../protocol/errors.js";

/** What `farm init` leaves for later commands. Who is a member is in the servers' own file. */
const farmRecord = z.object({
  servers: z.array(
    z.object({ name: z.string(), host: z.string(), url: z.string(), websocketUrl: z.string().optional() }),
  ),
  /** The certificate that members must trust. */
  ca: z.string().optional(),
});
export type FarmRecord = z.infer<typeof farmRecord>;

export const RECORD_FILE = "farm.json";
export const serverFolder = (farm: string) => join(farm, "server");
export const memberFolder = (farm: string, name: string) => join(farm, "members", name);
export const asJson = (value: object) => `${JSON.stringify(value, undefined, 2)}\n`;

export async function readRecord(farm: string): Promise<FarmRecord> {
  const path = join(farm, RECORD_FILE);
  if (existsSync(path)) return (await readUserFile(path)).parse(farmRecord);
  const cure = "Give --folder the folder that `handset farm init` wrote.";
  throw new HandsetError("file_not_found", `There is no ${path}. ${cure}`);
}

/** Writes new files that only their owner can read. It overwrites none. */
export function writePrivate(folder: string, files: Record<string, string | undefined>): void {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  for (const [name, text] of Object.entries(files)) {
    if (text !== undefined) writeFileSync(join(folder, name), text, { mode: 0o600, flag: "wx" });
  }
}

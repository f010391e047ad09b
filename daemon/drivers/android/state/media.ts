import { randomBytes } from "node:crypto";
import { parse } from "node:path";
import { HandsetError } from "../../../../protocol/errors.js";
import { type Context, sleep } from "../../../runtime/context.js";
import { fileBytes, requireMedia } from "../../shared/local-files.js";
import { sh } from "../adb/command.js";
import { commandFailed, type DeviceLink } from "../adb/link.js";
import { push } from "../adb/sync.js";
import { currentUser } from "../apps/users.js";
import type { Target } from "../target.js";

const FOLDER = "/storage/emulated/0/DCIM/handset";
/** From here the scanner's broadcast may succeed and index nothing. */
const SCAN_CALL_API = 30;
const QUERY_ATTEMPTS = 20;
const QUERY_RETRY_MS = 250;

async function scanByCall(link: DeviceLink, path: string, what: string, ctx: Context): Promise<void> {
  const result = await link.shell(sh`content call --uri content://media --method scan_file --arg ${path}`, ctx);
  if (!/^Result: .*extra\.STREAM=(?!null)/m.test(result.stdout)) throw commandFailed(what, result);
}

/** The broadcast completes before the scan begins, and whatever comes of it. `path` holds no quote. */
async function scanByBroadcast(link: DeviceLink, path: string, what: string, ctx: Context): Promise<void> {
  await link.check(what, sh`am broadcast -a android.intent.action.MEDIA_SCANNER_SCAN_FILE -d ${`file://${path}`}`, ctx);
  const query = sh`content query --uri content://media/external/file --projection _id --where ${`_data='${path}'`}`;
  for (let attempt = 0; attempt < QUERY_ATTEMPTS; attempt++) {
    if (/^Row: /m.test(await link.check(what, query, ctx))) return;
    await sleep(QUERY_RETRY_MS, ctx);
  }
  const message = `${what} failed: it was copied to ${path}, but the media scanner has not listed it. Retry when the device is idle.`;
  throw new HandsetError("action_failed", message);
}

export async function addMedia({ link, profile }: Target, paths: string[], ctx: Context): Promise<void> {
  await requireMedia(paths);
  if ((await currentUser(link, ctx)) !== 0) {
    const message =
      "adb can write only to the shared storage of user 0, and another user is signed in. Switch to user 0.";
    throw new HandsetError("unsupported", message);
  }
  const scan = profile.apiLevel >= SCAN_CALL_API ? scanByCall : scanByBroadcast;
  for (const source of paths) {
    const { name, ext } = parse(source);
    // The scanner skips a name that begins with a dot, and shared storage refuses much punctuation.
    const stem = name.replace(/[^\p{L}\p{N}-]+/gu, "_").slice(0, 50);
    const path = `${FOLDER}/${stem}-${randomBytes(3).toString("hex")}${ext}`;
    await push(link, { path, content: fileBytes(source) }, ctx);
    await scan(link, path, `Adding ${source} to the library`, ctx);
  }
}

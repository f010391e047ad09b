import { randomUUID } from "node:crypto";
import { createWriteStream } from "node:fs";
import { stat } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import { writeWhole } from "../../../../host/replace-file.js";
import { HandsetError } from "../../../../protocol/errors.js";
import type { FileEntry } from "../../../../protocol/models/apps.js";
import { backgroundContext, type Context, within } from "../../../runtime/context.js";
import type { FileOperations } from "../../operations/storage.js";
import { extractArchive, packFolder } from "../../shared/archive.js";
import { fileBytes } from "../../shared/local-files.js";
import { sh } from "../adb/command.js";
import type { Target } from "../target.js";
import { Container, demand, parentOf, relative, renamed } from "./container.js";

const DRAFTS = ".handset-push-";
const TIDY_MS = 5000;
/** By the top four bits of a mode. */
const TYPES: Record<number, FileEntry["type"]> = { 4: "folder", 8: "file", 10: "link" };

/** A name may hold anything but a slash, so each is closed by one. */
const LISTING_FORMAT = "%f %s %Y %n/";

function parseListing(text: string): FileEntry[] {
  const entries = Array.from(text.matchAll(/([\da-f]+) (\d+) (-?\d+) \.\/([^/]+)\/\n/g), (match) => {
    const [, mode = "", size, seconds, name = ""] = match;
    const type = TYPES[Number.parseInt(mode, 16) >> 12] ?? "unknown";
    return { name, type, size: type === "file" ? Number(size) : undefined, modifiedAt: Number(seconds) * 1000 };
  });
  return entries.sort((a, b) => (a.name < b.name ? -1 : 1));
}

function entryPath(path: string): string {
  if (path !== "") return relative(path);
  throw new HandsetError("invalid_params", "That would replace or remove the container itself. Give a path inside it.");
}

async function* withProgress(source: AsyncIterable<Uint8Array>, total: number | undefined, ctx: Context) {
  let done = 0;
  for await (const chunk of source) {
    yield chunk;
    done += chunk.length;
    ctx.progress({ done: Math.min(done, total ?? done), total, message: "Copying" });
  }
}

async function contentOf(source: string, draft: string, ctx: Context) {
  const found = await stat(source).catch(() => undefined);
  if (found?.isDirectory()) {
    const { bytes, archive } = await packFolder(source, ctx);
    // Up to Android 10, `tar` without -o gives each file to its owner in the archive, which an app may not do.
    return { bytes, content: archive, receive: sh`mkdir ${draft} && cd ${draft} && exec tar -xof -` };
  }
  if (!found?.isFile())
    throw new HandsetError("file_not_found", `There is no file or folder at ${source}. Check the path.`);
  return { bytes: found.size, content: fileBytes(source), receive: sh`exec cat > ${draft}` };
}

export function fileOperations({ link }: Target): FileOperations {
  return {
    async listFiles({ appId, path }, ctx) {
      const at = relative(path);
      const list = sh`cd ${at} && find . -mindepth 1 -maxdepth 1 -exec stat -c ${LISTING_FORMAT} {} +`;
      const script = sh`${demand.inside(at)}; ${demand.exists(at)}; ${demand.folder(at)}; ${list}`;
      return parseListing(await new Container(link, appId, `list "${path}"`).run(script, ctx));
    },

    async pushFile({ appId, path, source }, ctx) {
      const to = entryPath(path);
      const container = new Container(link, appId, `put ${source} at "${path}"`);
      const draft = `./${DRAFTS}${randomUUID()}`;
      const { bytes, content, receive } = await contentOf(source, draft, ctx);
      try {
        // A pulled cable or a killed daemon may have left a draft behind.
        const prepare = sh`${demand.inside(parentOf(to))}; rm -rf ${DRAFTS}*`;
        await container.run(sh`${prepare}; ${receive}`, ctx, withProgress(content, bytes, ctx));
        // To the device a lost connection looks like the end of the input, so naming the draft is a call of its own.
        await container.run(renamed(draft, to), ctx);
        return { bytes };
      } catch (error) {
        await within(backgroundContext(ctx), { timeoutMs: TIDY_MS }, (tidy) =>
          container.run(sh`rm -rf ${draft}`, tidy),
        ).catch(() => {});
        throw error;
      }
    },

    async pullFile({ appId, path, destination }, ctx) {
      const from = relative(path);
      const container = new Container(link, appId, `copy "${path}"`);
      const checks = sh`${demand.inside(from)}; ${demand.exists(from)}; ${demand.fileOrFolder(from)}`;
      // Android 7's `stat` has no -L.
      const measure = sh`[ -d ${from} ] || stat -c %s "$(readlink -f ${from})"`;
      const size = (await container.run(sh`${checks}; ${measure}`, ctx)).trim();
      return writeWhole(destination, async (draft) => {
        if (size === "") {
          const archive = container.stream(sh`${checks}; cd ${from} && exec tar -cf - .`, ctx);
          return extractArchive(withProgress(archive, undefined, ctx), draft, ctx);
        }
        const file = createWriteStream(draft, { flags: "wx" });
        await pipeline(withProgress(container.stream(sh`${checks}; exec cat ${from}`, ctx), Number(size), ctx), file);
        return { bytes: file.bytesWritten };
      });
    },

    async moveFile({ appId, path, to }, ctx) {
      const [from, target] = [entryPath(path), entryPath(to)];
      if (target.startsWith(`${from}/`)) {
        throw new HandsetError("action_failed", `"${path}" cannot go inside itself. Choose another place.`);
      }
      const move = from === target ? sh`:` : renamed(from, target);
      const script = sh`${demand.inside(parentOf(from))}; ${demand.exists(from)}; ${move}`;
      await new Container(link, appId, `move "${path}" to "${to}"`).run(script, ctx);
    },

    async removeFile({ appId, path }, ctx) {
      const at = entryPath(path);
      const script = sh`${demand.inside(parentOf(at))}; ${demand.exists(at)}; rm -rf ${at}`;
      await new Container(link, appId, `remove "${path}"`).run(script, ctx);
    },

    async makeFolder({ appId, path }, ctx) {
      const at = relative(path);
      const script = sh`${demand.inside(at)}; [ -e ${at} ] || mkdir -p ${at} || exit; ${demand.folder(at)}`;
      await new Container(link, appId, `make "${path}"`).run(script, ctx);
    },
  };
}

import { lstat, readdir, readFile, rm } from "node:fs/promises";
import { homedir } from "node:os";
import { join } from "node:path";
import { HandsetError, hasCode, messageOf } from "../../../../protocol/errors.js";
import type { Companion } from "../idb/companion.js";
import { type CrashStore, MAX_REPORT_BYTES } from "./operations.js";

/** The reports in the user's Library. macOS moves one to Retired once it has offered it to Apple. */
export function hostCrashStore(env: NodeJS.ProcessEnv): CrashStore {
  const current = join(env.HOME ?? homedir(), "Library/Logs/DiagnosticReports");
  const folders = [current, join(current, "Retired")];
  return {
    async names() {
      const times = new Map<string, number>();
      for (const folder of folders) {
        for (const name of await readdir(folder).catch(() => [])) {
          if (!/\.(ips|crash)$/.test(name)) continue;
          const found = await lstat(join(folder, name)).catch(() => undefined);
          if (found?.isFile() && found.size <= MAX_REPORT_BYTES) times.set(name, found.mtimeMs);
        }
      }
      return [...times].sort(([, a], [, b]) => b - a).map(([name]) => name);
    },

    async read(name) {
      for (const folder of folders) {
        const text = await readFile(join(folder, name), "utf8").catch(() => undefined);
        if (text !== undefined) return text;
      }
      return undefined;
    },

    async remove(name) {
      await Promise.all(folders.map((folder) => rm(join(folder, name), { force: true }))).catch((error: unknown) => {
        throw new HandsetError(
          "action_failed",
          `${name} could not be deleted: ${messageOf(error)}. Delete it by hand.`,
        );
      });
    },
  };
}

/** The companion lists the reports of its whole Mac, and its filter for an app compares the wrong field of an .ips. */
export function companionCrashStore(companion: Companion): CrashStore {
  return {
    async names(ctx) {
      const { list } = await companion.read("crash_list", {}, ctx);
      return list.sort((a, b) => Number(b.timestamp - a.timestamp)).map(({ name }) => name);
    },

    async read(name, ctx) {
      try {
        return (await companion.read("crash_show", { name }, ctx)).contents;
      } catch (error) {
        if (hasCode(error, "file_not_found", "action_failed")) return undefined;
        throw error;
      }
    },

    async remove(name, ctx) {
      if ((await companion.act("crash_delete", { name }, ctx)).list.length > 0) return;
      const message = `idb_companion kept ${name}: it deletes only the reports of installed apps, and has deleted those. Delete the rest on its Mac.`;
      throw new HandsetError("unsupported", message);
    },
  };
}

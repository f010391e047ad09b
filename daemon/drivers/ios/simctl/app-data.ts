import { mkdir, readdir, rm } from "node:fs/promises";
import { basename, join } from "node:path";
import { errnoOf, HandsetError, messageOf } from "../../../../protocol/errors.js";
import type { Preference } from "../../../../protocol/models/apps.js";
import type { Context } from "../../../runtime/context.js";
import type { AppOperations } from "../../operations/apps.js";
import type { PreferenceFile, PreferenceOperations } from "../../operations/storage.js";
import { readPlistFile } from "../shared/plists.js";
import { dataContainer } from "./apps.js";
import { type SimulatorRef, simctlFailure } from "./simctl.js";

const PREFERENCES = "Library/Preferences";
/** Tells the system whose container this is. */
const CONTAINER_METADATA = ".com.apple.mobile_container_manager.metadata.plist";
const EMPTY_CONTAINER = ["Documents", "Library/Caches", PREFERENCES, "SystemData", "tmp"];

async function preferenceFiles(container: string): Promise<{ name: string; path: string }[]> {
  const folder = join(container, PREFERENCES);
  const entries = await readdir(folder, { withFileTypes: true }).catch(() => []);
  // The system puts links to its own preferences there too.
  return entries
    .filter((entry) => entry.isFile() && entry.name.endsWith(".plist"))
    .map(({ name }) => ({ name: basename(name, ".plist"), path: join(folder, name) }));
}

/**
 * An app's stored data. The simulator's cfprefsd caches UserDefaults, overlooks a file that changes under it and writes
 * its own copy back, so all goes through the simulator's `defaults`. That is given the file's path, because a bare
 * bundle id names a device-wide domain that is not the app's.
 */
export function appDataOperations(
  simulator: SimulatorRef,
  terminateApp: AppOperations["terminateApp"],
): PreferenceOperations & Pick<AppOperations, "clearAppData"> {
  const { simctl, udid } = simulator;
  const defaults = (...args: string[]) => ["spawn", udid, "defaults", ...args];

  async function locate({ appId, fileName }: PreferenceFile, ctx: Context): Promise<string> {
    if (!/^[^/\0]+$/.test(fileName)) {
      const message = `${JSON.stringify(fileName)} is not a file name. Give a suite's name, or the bundle id for the standard defaults.`;
      throw new HandsetError("invalid_params", message);
    }
    const path = join(await dataContainer(simulator, appId, ctx), PREFERENCES, `${fileName}.plist`);
    // `defaults` takes a damaged file for an empty one, and would replace it.
    await readPlistFile(path).catch((error: unknown) => {
      if (errnoOf(error) !== "ENOENT") throw unreadable(path, error);
    });
    return path;
  }

  async function entries(path: string, ctx: Context): Promise<Preference[]> {
    const { parseDefaults } = await import("./defaults-xml.js");
    const xml = await simctl.run(defaults("export", path, "-"), ctx);
    try {
      return parseDefaults(xml);
    } catch (error) {
      throw unreadable(path, error);
    }
  }

  /** Reads the value back, since the exit status of `defaults` does not say what cfprefsd has kept. */
  async function write(path: string, { key, xml }: { key: string; xml: string }, ctx: Context): Promise<void> {
    const { defaultsValue } = await import("./defaults-xml.js");
    // Unconfirmed: published scripts use the path, and Appium the XML. None was found with both.
    await simctl.run(defaults("write", path, key, xml), ctx);
    const { type = "UNKNOWN", value } = (await entries(path, ctx)).find((entry) => entry.key === key) ?? {};
    if (type !== "UNKNOWN" && defaultsValue(type, value ?? "") === xml) return;
    const message = `The simulator's \`defaults\` did not keep the value of ${JSON.stringify(key)} in ${path}. Read the file to see what it holds.`;
    throw new HandsetError("action_failed", message);
  }

  /** `defaults delete` fails when there is nothing to delete, which is no failure here. */
  async function remove(path: string, key: string | undefined, ctx: Context): Promise<void> {
    const result = await simctl.attempt(defaults("delete", path, ...(key === undefined ? [] : [key])), ctx);
    if (result.exitCode === 0) return;
    const left = await entries(path, ctx);
    if (left.some((entry) => key === undefined || entry.key === key)) throw simctlFailure("spawn defaults", result);
  }

  return {
    async listPreferenceFiles(appId, ctx) {
      return preferenceFiles(await dataContainer(simulator, appId, ctx));
    },

    async readPreferences(file, ctx) {
      return entries(await locate(file, ctx), ctx);
    },

    async editPreferences(file, edit, ctx) {
      const key = edit.kind === "clear" ? undefined : edit.key;
      if (key?.includes("\0"))
        throw new HandsetError("invalid_params", "A key cannot hold a NUL character. Remove it.");
      const { defaultsValue } = await import("./defaults-xml.js");
      const entry = edit.kind === "set" && { key: edit.key, xml: defaultsValue(edit.type, edit.value) };
      const path = await locate(file, ctx);
      const { wasRunning } = await terminateApp(file.appId, ctx);
      if (entry) await write(path, entry, ctx);
      else await remove(path, key, ctx);
      return { appStopped: wasRunning };
    },

    // simctl has no command for this.
    async clearAppData(appId, ctx) {
      const container = await dataContainer(simulator, appId, ctx);
      await terminateApp(appId, ctx);
      // The standard defaults may be in cfprefsd's cache alone.
      const standard = join(container, PREFERENCES, `${appId}.plist`);
      const paths = new Set([standard, ...(await preferenceFiles(container)).map(({ path }) => path)]);
      for (const path of paths) await remove(path, undefined, ctx);
      for (const name of await readdir(container)) {
        if (name !== CONTAINER_METADATA) await rm(join(container, name), { recursive: true, force: true });
      }
      for (const folder of EMPTY_CONTAINER) await mkdir(join(container, folder), { recursive: true });
    },
  };
}

function unreadable(path: string, error: unknown): HandsetError {
  const message = `${path} is not a property list (${messageOf(error)}). Nothing was changed; mend or remove the file.`;
  return new HandsetError("invalid_file", message);
}

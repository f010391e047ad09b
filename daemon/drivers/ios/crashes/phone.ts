import { posix } from "node:path";
import { hasCode } from "../../../../protocol/errors.js";
import { Afc, type AfcEntry } from "../usbmux/afc.js";
import { readExactly } from "../usbmux/frames.js";
import type { PhoneServices } from "../usbmux/services.js";
import { type CrashStore, crashOperationsOf, MAX_REPORT_BYTES } from "./operations.js";
import { type ParsedCrash, parseCrash } from "./parse.js";

/** iOS moves a report to Retired once it has offered it to Apple. The other folders hold no crashes of this phone's apps. */
const FOLDERS = [".", "Retired"];
const MAX_FILES = 5000;

/** Memory, wakeup and analytics reports have the same ending, and name no process that crashed. */
const isCrash = (crash: ParsedCrash | undefined) => crash?.process !== undefined;

/** A file may be moved or deleted between a listing and a look at it. */
function unlessGone(error: unknown): undefined {
  if (!hasCode(error, "file_not_found")) throw error;
}

/** `others` remembers the files that were read and are no crash, by name and size. */
function storeOn(afc: Afc, others: Set<string>): CrashStore {
  const files = new Map<string, AfcEntry & { path: string }>();
  const keyOf = (name: string) => `${name} ${files.get(name)?.size}`;
  return {
    async names() {
      for (const folder of FOLDERS) {
        const names = (await afc.list(folder).catch(unlessGone)) ?? [];
        for (const name of names.filter((each) => /\.(ips|crash)(\.synced)?$/.test(each)).slice(-MAX_FILES)) {
          const path = posix.join(folder, name);
          const entry = await afc.stat(path).catch(unlessGone);
          if (entry?.type === "file" && entry.size <= MAX_REPORT_BYTES) files.set(name, { ...entry, path });
        }
      }
      const present = new Set([...files.keys()].map(keyOf));
      for (const key of others) if (!present.has(key)) others.delete(key);
      const newestFirst = [...files].sort(([, a], [, b]) => b.modifiedAt - a.modifiedAt);
      return newestFirst.map(([name]) => name).filter((name) => !others.has(keyOf(name)));
    },

    async read(name) {
      const path = files.get(name)?.path;
      const text = path && (await afc.read(path, MAX_REPORT_BYTES).catch(unlessGone))?.toString();
      if (text !== undefined && !isCrash(parseCrash(text))) others.add(keyOf(name));
      return text;
    },

    async remove(name) {
      const path = files.get(name)?.path;
      if (path) await afc.remove(path).catch(unlessGone);
    },
  };
}

/** A phone's crash reports. Unlike idevicecrashreport, reading leaves them there. */
export function phoneCrashes(services: PhoneServices) {
  const others = new Set<string>();
  const peer = `The crash report service of ${services.udid}`;
  return crashOperationsOf({
    owner: "This phone",
    isOurs: isCrash,
    async withStore(ctx, work) {
      // It brings new reports to where they can be read, and then says "ping".
      await services.use("com.apple.crashreportmover", ctx, (socket) => readExactly(socket, 4, peer));
      return services.use("com.apple.crashreportcopymobile", ctx, (socket) =>
        work(storeOn(new Afc(socket, peer), others)),
      );
    },
  });
}

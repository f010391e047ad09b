import { HandsetError, messageOf } from "../../../../protocol/errors.js";
import type { Context } from "../../../runtime/context.js";
import type { PreferenceFile, PreferenceOperations } from "../../operations/storage.js";
import { inTurn, sh } from "../adb/command.js";
import { commandFailed } from "../adb/link.js";
import { forceStop } from "../apps/packages.js";
import { runAs } from "../apps/run-as.js";
import type { Target } from "../target.js";
import { applyEdit, type Entry, parsePreferences } from "./document.js";

const FOLDER = "shared_prefs";
const NO_FILE = 44;

function pathOf({ fileName }: PreferenceFile): string {
  if (fileName === "" || fileName.includes("/")) {
    throw new HandsetError("invalid_params", `"${fileName}" is not a preference file's name. Give it with no folder.`);
  }
  return `${FOLDER}/${fileName}.xml`;
}

export function preferenceOperations({ link }: Target): PreferenceOperations {
  /** Undefined when there is no such file. */
  async function read(file: PreferenceFile, ctx: Context): Promise<Entry[] | undefined> {
    const path = pathOf(file);
    // A backup marks a save that never finished. The app would delete the file and load the backup.
    const script = sh`for file in ${`${path}.bak`} ${path}; do [ -e "$file" ] && exec cat "$file"; done; exit ${NO_FILE}`;
    const result = await runAs(link, { appId: file.appId, script }, ctx);
    if (result.exitCode === NO_FILE) return undefined;
    if (result.exitCode !== 0) throw commandFailed(`Reading ${path}`, result);
    try {
      return parsePreferences(result.stdout);
    } catch (error) {
      const message = `${path} of ${file.appId} does not parse (${messageOf(error)}), so it was left as it is. Mend or delete it.`;
      throw new HandsetError("invalid_file", message, { cause: error });
    }
  }

  async function write(file: PreferenceFile, xml: string, ctx: Context): Promise<void> {
    const path = pathOf(file);
    const draft = `${FOLDER}/.handset-draft`;
    const input = Buffer.from(xml);
    const steps = inTurn([
      sh`mkdir -p ${FOLDER}`,
      sh`cat > ${draft}`,
      // To `cat`, a lost connection looks like the end of the input. The app would load half a file as an empty one.
      sh`[ $(wc -c < ${draft}) -eq ${input.length} ]`,
      sh`chmod 660 ${draft}`,
      sh`mv -f ${draft} ${path}`,
      sh`rm -f ${`${path}.bak`}`,
    ]);
    const script = sh`${steps} || { rm -f ${draft}; exit 1; }`;
    const result = await runAs(link, { appId: file.appId, script, input: [input] }, ctx);
    if (result.exitCode !== 0) throw commandFailed(`Writing ${path}`, result);
  }

  return {
    async listPreferenceFiles(appId, ctx) {
      const script = sh`pwd; [ ! -d ${FOLDER} ] || { cd ${FOLDER} && for file in * .*; do printf '%s/' "$file"; done; }`;
      const result = await runAs(link, { appId, script }, ctx);
      if (result.exitCode !== 0) throw commandFailed(`Listing ${FOLDER}`, result);
      const [home, ...listing] = result.stdout.split("\n");
      const files = listing.join("\n").split("/");
      const names = files.flatMap((file) => /^(.+)\.xml(?:\.bak)?$/s.exec(file)?.[1] ?? []);
      return [...new Set(names)].sort().map((name) => ({ name, path: `${home}/${FOLDER}/${name}.xml` }));
    },

    async readPreferences(file, ctx) {
      return ((await read(file, ctx)) ?? []).map(({ key, type, value }) => ({ key, type, value }));
    },

    async editPreferences(file, edit, ctx) {
      // An edit that will be refused must not cost the user their running app.
      await read(file, ctx);
      const { wasRunning } = await forceStop(link, file.appId, ctx);
      const entries = await read(file, ctx);
      if (entries || edit.kind === "set") await write(file, applyEdit(entries ?? [], edit), ctx);
      return { appStopped: wasRunning };
    },
  };
}

import { counted } from "../../../host/words.js";
import type { storageTools } from "../../../protocol/tools/storage.js";
import type { DeviceCall } from "../../calls/call.js";
import type { Core, Feature } from "../../calls/core.js";
import type { PreferenceEdit, PreferenceFile } from "../../drivers/operations/storage.js";
import { storageResources } from "../../resources/storage.js";
import { quote } from "../../screen/text.js";
import { checkValue } from "./values.js";

/** `settings.xml` means `settings`, unless the app really has a file `settings.xml.xml`, as some do. */
async function fileOf({ appId, fileName }: PreferenceFile, call: DeviceCall): Promise<PreferenceFile> {
  const stem = fileName.replace(call.info.platform === "android" ? /(?<=.)\.xml$/ : /(?<=.)\.plist$/, "");
  if (stem === fileName) return { appId, fileName };
  const files = await call.device.listPreferenceFiles(appId, call.ctx);
  return { appId, fileName: files.some(({ name }) => name === fileName) ? fileName : stem };
}

/** That of `PreferenceManager.getDefaultSharedPreferences`, or of `UserDefaults.standard`. */
function defaultFile(appId: string, { info }: DeviceCall): string {
  return info.platform === "android" ? `${appId}_preferences` : appId;
}

async function apply(named: PreferenceFile, edit: PreferenceEdit, call: DeviceCall) {
  const file = await fileOf(named, call);
  const { appStopped } = await call.device.editPreferences(file, edit, call.ctx);
  const done =
    edit.kind === "clear"
      ? `Cleared ${file.fileName}`
      : `${edit.kind === "set" ? "Set" : "Removed"} ${quote(edit.key)} in ${file.fileName}`;
  const stopped = appStopped ? `. ${file.appId} was stopped first, so launch it again to see the change` : "";
  return { message: done + stopped, appStopped };
}

export function createStorageTools(core: Core): Feature<typeof storageTools> {
  return {
    resources: storageResources(core),
    tools: {
      async listKeyValueFiles({ appId }, { device, ctx }) {
        return { files: await device.listPreferenceFiles(appId, ctx) };
      },

      async getKeyValues({ key, ...file }, call) {
        const entries = await call.device.readPreferences(await fileOf(file, call), call.ctx);
        return { entries: entries.filter((entry) => entry.key === (key ?? entry.key)) };
      },

      async setKeyValue({ key, type, value, ...file }, call) {
        if (typeof value !== "string") return apply(file, { kind: "remove", key }, call);
        return apply(file, { kind: "set", key, type, value: checkValue(type, value, call.info.platform) }, call);
      },

      async setKeyValues({ appId, entries }, call) {
        const { device, info, ctx } = call;
        const checked = entries.map((entry) => ({
          ...entry,
          value: checkValue(entry.type, entry.value, info.platform),
        }));
        const kept = await device.listPreferenceFiles(appId, ctx);
        const edits: { appStopped: boolean }[] = [];
        for (const fileName of new Set(checked.map((entry) => entry.fileName))) {
          const file = await fileOf(
            { appId, fileName: fileName === "default" ? defaultFile(appId, call) : fileName },
            call,
          );
          const held = kept.some(({ name }) => name === file.fileName) ? await device.readPreferences(file, ctx) : [];
          for (const { key, type, value } of checked.filter((entry) => entry.fileName === fileName)) {
            if (held.some((each) => each.key === key && each.type === type && each.value === value)) continue;
            edits.push(await device.editPreferences(file, { kind: "set", key, type, value }, ctx));
          }
        }
        const message = `Changed ${edits.length} of ${counted(entries.length, "preference")} of ${appId}`;
        return { message, appStopped: edits.some(({ appStopped }) => appStopped) };
      },

      removeKeyValue: ({ key, ...file }, call) => apply(file, { kind: "remove", key }, call),
      clearKeyValueFile: (file, call) => apply(file, { kind: "clear" }, call),
    },
  };
}

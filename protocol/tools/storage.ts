import { z } from "zod";
import { defineTools, onDevice } from "../define.js";
import { appId, preference, preferenceType } from "../models/apps.js";

const MAX_VALUE_LENGTH = 1_000_000;
/** A file system's 255 bytes, less the longest ending. */
const MAX_NAME_BYTES = 255 - ".xml.bak".length;

const text = z
  .string()
  .refine((given) => !/\p{Surrogate}/u.test(given), "holds half of a surrogate pair, which is not text");

const fileName = text
  .min(1)
  .refine((name) => !/[/\\\0]|^\.\.?$/.test(name), "must be a file's name with no path in it, such as settings")
  .refine((name) => new TextEncoder().encode(name).length <= MAX_NAME_BYTES, `must be at most ${MAX_NAME_BYTES} bytes`)
  .describe("Without its folder or extension; on iOS the bundle id, or a suite's name");

const key = text.min(1).max(10_000);

export const keyValueFile = { appId, fileName };
export const keyValueKey = { ...keyValueFile, key };
export const keyValueEntry = {
  ...keyValueKey,
  value: text.max(MAX_VALUE_LENGTH).nullish().describe("As text; a set as a JSON array. Null removes the key"),
  type: preferenceType,
};

export const keyValueEdit = z.object({
  message: z.string(),
  appStopped: z.boolean().describe("The app was running, and was stopped so that it cannot undo the edit"),
});

export const storageTools = defineTools({
  listKeyValueFiles: {
    group: "storage",
    description: "Lists an app's SharedPreferences or UserDefaults files.",
    effect: "reads",
    needs: ["listPreferenceFiles"],
    input: onDevice({ appId }),
    output: z.object({ files: z.array(z.object({ name: z.string(), path: z.string() })) }),
  },
  getKeyValues: {
    group: "storage",
    description: "Reads the entries of an app's SharedPreferences or UserDefaults file.",
    effect: "reads",
    needs: ["readPreferences"],
    input: onDevice({ ...keyValueFile, key: key.optional().describe("Only this entry") }),
    output: z.object({ entries: z.array(preference) }),
  },
  setKeyValue: {
    group: "storage",
    description: "Sets an entry of an app's SharedPreferences or UserDefaults. Stops the app first.",
    effect: "changes",
    needs: ["editPreferences"],
    input: onDevice(keyValueEntry),
    output: keyValueEdit,
  },
  setKeyValues: {
    group: "storage",
    description: "Sets several entries, in files where `default` is the app's own. Stops the app only if one differs.",
    effect: "changes",
    needs: ["readPreferences", "editPreferences"],
    timeoutMs: 120_000,
    input: onDevice({
      appId,
      entries: z
        .array(z.object({ fileName, key, type: preferenceType, value: text.max(MAX_VALUE_LENGTH) }))
        .min(1)
        .max(500),
    }),
    output: keyValueEdit,
  },
  removeKeyValue: {
    group: "storage",
    description: "Removes an entry of an app's SharedPreferences or UserDefaults. Stops the app first.",
    effect: "changes",
    needs: ["editPreferences"],
    input: onDevice(keyValueKey),
    output: keyValueEdit,
  },
  clearKeyValueFile: {
    group: "storage",
    description: "Removes every entry of an app's SharedPreferences or UserDefaults file. Stops the app first.",
    effect: "destroys",
    needs: ["editPreferences"],
    input: onDevice(keyValueFile),
    output: keyValueEdit,
  },
});

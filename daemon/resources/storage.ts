import { hasCode } from "../../protocol/errors.js";
import type { Core } from "../calls/core.js";
import { lastUpdated, type Resource } from "../calls/resource.js";

const STORAGE = "automobile:devices/{deviceId}/storage/{packageName}";

export function storageResources({ tools }: Core): Resource[] {
  return [
    {
      uri: `${STORAGE}/files`,
      name: "Key-value files",
      description: "An app's SharedPreferences or UserDefaults files.",
      async read({ deviceId, packageName: appId = "" }, ctx) {
        const files = [];
        for (const file of (await tools.run("listKeyValueFiles", { deviceId, appId }, ctx)).files) {
          try {
            const { entries } = await tools.run("getKeyValues", { deviceId, appId, fileName: file.name }, ctx);
            files.push({ ...file, entryCount: entries.length });
          } catch (error) {
            // One bad file must not hide the others.
            if (!hasCode(error, "invalid_file", "invalid_params")) throw error;
            files.push({ ...file, entryCount: 0, problem: error.message });
          }
        }
        return { json: { deviceId, packageName: appId, files, totalCount: files.length, ...lastUpdated(ctx) } };
      },
    },
    {
      uri: `${STORAGE}/{fileName}/entries`,
      name: "Key-value entries",
      description: "The entries of one SharedPreferences or UserDefaults file.",
      async read({ deviceId, packageName: appId = "", fileName = "" }, ctx) {
        // The IDE plugin encodes this part of the path as a form would be, with + for a space.
        if (fileName.includes("+")) {
          const names = (await tools.run("listKeyValueFiles", { deviceId, appId }, ctx)).files.map(({ name }) => name);
          const spaced = names.find((name) => name.replaceAll(" ", "+") === fileName);
          if (spaced && !names.includes(fileName)) fileName = spaced;
        }
        const { entries } = await tools.run("getKeyValues", { deviceId, appId, fileName }, ctx);
        const totalCount = entries.length;
        return { json: { deviceId, packageName: appId, fileName, entries, totalCount, ...lastUpdated(ctx) } };
      },
    },
  ];
}

import { z } from "zod";
import { defineTools, inputPath, onDevice, outputPath, pageInput, pageOutput, resultPath } from "../define.js";
import { appId, argument, fileEntry } from "../models/apps.js";

const inContainer = argument.max(4096).describe("Relative to the app's data container");
const overwrite = z.boolean().optional().describe("Replace a file of that name");
const done = z.object({ message: z.string(), path: z.string().describe("In the container") });
const TRANSFER_TIMEOUT_MS = 30 * 60_000;

export const fileTools = defineTools({
  listFiles: {
    group: "files",
    description: "Lists a folder of an app's container.",
    effect: "reads",
    needs: ["listFiles"],
    input: onDevice({ appId, path: inContainer.optional(), ...pageInput }),
    output: z.object({ path: z.string(), files: z.array(fileEntry), ...pageOutput }),
  },
  pushFile: {
    group: "files",
    description: "Copies a file or folder into an app's container.",
    effect: "changes",
    needs: ["pushFile", "listFiles"],
    timeoutMs: TRANSFER_TIMEOUT_MS,
    input: onDevice({
      appId,
      source: inputPath.describe("A file or folder on this machine"),
      path: inContainer.optional().describe("Its path in the container, or a folder to put it in"),
      overwrite,
    }),
    output: done.extend({ bytes: z.number() }),
  },
  pullFile: {
    group: "files",
    description: "Copies a file or folder out of an app's container.",
    effect: "reads",
    needs: ["pullFile"],
    timeoutMs: TRANSFER_TIMEOUT_MS,
    input: onDevice({
      appId,
      path: inContainer,
      destination: outputPath.optional().describe("Its path on this machine, or a folder to put it in"),
      overwrite,
    }),
    output: done.extend({ destination: resultPath, bytes: z.number() }),
  },
  moveFile: {
    group: "files",
    description: "Moves or renames a file or folder within an app's container.",
    effect: "changes",
    needs: ["moveFile", "listFiles"],
    input: onDevice({
      appId,
      path: inContainer,
      to: inContainer.describe("Its new path, or a folder to put it in"),
      overwrite,
    }),
    output: done,
  },
  removeFile: {
    group: "files",
    description: "Removes a file or folder from an app's container.",
    effect: "destroys",
    needs: ["removeFile", "listFiles"],
    timeoutMs: 120_000,
    input: onDevice({
      appId,
      path: inContainer,
      recursive: z.boolean().optional().describe("Remove a folder with all that it holds"),
    }),
    output: done,
  },
  makeFolder: {
    group: "files",
    description: "Makes a folder in an app's container, with the folders above it.",
    effect: "changes",
    needs: ["makeFolder"],
    input: onDevice({ appId, path: inContainer }),
    output: done,
  },
});

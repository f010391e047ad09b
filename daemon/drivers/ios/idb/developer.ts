import { stat } from "node:fs/promises";
import { basename, dirname, extname, resolve } from "node:path";
import { pipeline } from "node:stream";
import { createGzip } from "node:zlib";
import { HandsetError } from "../../../../protocol/errors.js";
import type { DeveloperOperations } from "../../operations/developer.js";
import { fileBytes } from "../../shared/local-files.js";
import type { Companion } from "./companion.js";
import { runTests } from "./test-run.js";
import { gzippedTar, installArtifact } from "./upload.js";

async function kindOf(path: string): Promise<"file" | "folder"> {
  const found = await stat(path).catch(() => undefined);
  if (!found) throw new HandsetError("file_not_found", `There is nothing at ${path}. Check the path.`);
  return found.isDirectory() ? "folder" : "file";
}

/** XCTest and dylibs. With `sharedFiles` the companion is on this machine, and is given paths in place of bytes. */
export function developerOperations(
  companion: Companion,
  { sharedFiles }: { sharedFiles: boolean },
): Pick<DeveloperOperations, "installTestBundle" | "listTestBundles" | "listTests" | "runTests" | "installDylib"> {
  return {
    async installTestBundle(given, ctx) {
      const path = resolve(given);
      const what = `${await kindOf(path)}${extname(path)}`;
      if (what !== "folder.xctest" && what !== "file.xctestrun") {
        throw new HandsetError(
          "install_failed",
          `${path} is not a test bundle. Give an .xctest folder or an .xctestrun file.`,
        );
      }
      if (what === "file.xctestrun" && !sharedFiles) {
        const message =
          "An .xctestrun file names paths that a remote companion lacks. Give the .xctest bundle instead.";
        throw new HandsetError("unsupported", message);
      }
      const bytes = sharedFiles ? undefined : () => gzippedTar(dirname(path), [basename(path)]);
      return { bundleId: await installArtifact(companion, { destination: "xctest", path, bytes }, ctx) };
    },

    async listTestBundles(ctx) {
      const { bundles } = await companion.read("xctest_list_bundles", {}, ctx);
      return bundles.map(({ bundleId, name }) => ({ bundleId, name }));
    },

    async listTests({ bundleId, appPath }, ctx) {
      if (appPath !== undefined && !sharedFiles) {
        throw new HandsetError("unsupported", `A remote companion cannot read ${appPath}. Leave out appPath.`);
      }
      return (await companion.read("xctest_list_tests", { bundleName: bundleId, appPath }, ctx)).names;
    },

    runTests: (run, ctx) => runTests(companion, run, ctx),

    async installDylib(path, ctx) {
      if ((await kindOf(path)) !== "file") {
        throw new HandsetError("install_failed", `${path} is a folder. Give a .dylib file built for the simulator.`);
      }
      // A plain gzip, with no tar. A failure to read reaches whoever reads the gzip.
      const bytes = sharedFiles ? undefined : () => pipeline(fileBytes(path), createGzip({ level: 1 }), () => {});
      return { name: await installArtifact(companion, { destination: "dylib", path, bytes }, ctx) };
    },
  };
}

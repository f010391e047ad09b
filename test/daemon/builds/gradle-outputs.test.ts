import { basename, join } from "node:path";
import { afterAll, expect, it } from "vitest";
import { findApks } from "../../../daemon/builds/gradle/outputs.js";
import { systemClock } from "../../../daemon/runtime/clock.js";
import { backgroundContext } from "../../../daemon/runtime/context.js";
import { makeBuildRig } from "../../rig/build/index.js";

const rig = makeBuildRig();
afterAll(() => rig.remove());

const ctx = backgroundContext({ clock: systemClock });
const log = { tasks: [{ module: ":app", name: "packageDebug" }] };

it("chooses the APK for the device's ABI among splits", async () => {
  const project = rig.gradle();
  project.apk("app", "debug", ["arm64-v8a", "x86_64"]);
  const find = (abi) =>
    findApks(join(project.folder, ".double/outputs"), log, { name: "Pixel", architecture: async () => abi }, ctx);
  expect((await find("x86_64")).map(({ path }) => basename(path))).toEqual(["x86_64.apk"]);
  await expect(find("x86")).rejects.toThrow("None of arm64-v8a.apk, x86_64.apk is for Pixel");
});

it("finds an APK in the build folder that Flutter keeps beside the Gradle project", async () => {
  const project = rig.gradle({}, join(rig.newFolder(), "android"));
  project.write("../pubspec.yaml");
  const apk = project.write("../build/app/outputs/apk/debug/app-debug.apk");
  project.write(
    "../build/app/outputs/apk/debug/output-metadata.json",
    JSON.stringify({ applicationId: "a.b", elements: [{ outputFile: "app-debug.apk" }] }),
  );
  expect(await findApks(project.folder, log, undefined, ctx)).toMatchObject([{ path: apk, appId: "a.b" }]);
});

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeEach, describe, expect, it } from "vitest";
import { writeApk } from "../../../rig/android/index.js";
import { describeWith } from "../../../rig/needs.js";
import { APP, failure, shareAndroid, startAndroid } from "./harness.js";

describeWith(["adb"], "across versions of Android", () => {
  describe.each([24, 34])("on API %i", (apiLevel) => {
    const android = shareAndroid({ devices: [{ apiLevel }], fastPath: false });
    beforeEach(() => android.act("launchApp", { appId: APP, coldBoot: true }));

    it("declares a drag and a dark theme only where there are such", async () => {
      const { capabilities } = await android.act("describeDevice");
      for (const name of ["drag", "setAppearance"]) expect(capabilities.includes(name), name).toBe(apiLevel > 24);
    });

    it("finds the keyboard, and clears a field from wherever the caret is", async () => {
      await android.act("inputText", { text: "hello", field: { text: "Email" } });
      const { keyboard } = (await android.state()).screen;
      expect(await android.act("keyboard", { action: "detect" })).toMatchObject({ bounds: keyboard });
      await android.act("pressKey", { key: "arrow_left" });
      await android.act("clearText");
      expect((await android.state()).focusedText).toBe("");
    });

    it("installs an app's splits", async () => {
      const paths = ["base.apk", "split.apk"].map((name) => writeApk(join(android.rig.folder, name), "com.split"));
      expect(await android.act("installApp", { paths })).toMatchObject({ appId: "com.split" });
    });

    it("grants every runtime permission that the app requests, named by handset or not, and resets them", async () => {
      await android.forget();
      await android.act("setPermission", { appId: APP, action: "grant", permissions: ["all"] });
      const granted = (await android.trace()).commands
        .filter(([, verb]) => verb === "grant")
        .map((words) => words.at(-1));
      expect(granted).toContain("android.permission.READ_PHONE_STATE");
      await android.act("setPermission", { appId: APP, action: "reset", permissions: ["photos", "location-always"] });
    });

    it("warns the app in front of low memory, and says why when it cannot", async () => {
      const warn = () => android.tool("memoryWarning", { appId: APP });
      await android.act("memoryWarning");
      expect(await warn()).toMatchObject(failure("action_failed", "no second memory warning"));
      await android.act("terminateApp", { appId: APP });
      expect(await warn()).toMatchObject(failure("action_failed", "is not running"));
    });

    it("sets a position, adds a photo and names who wrote to the log", async () => {
      await android.act("setLocation", { latitude: -33.5, longitude: 1e-7 });
      expect((await android.trace()).console).toContain("geo fix 0.0000001 -33.5000000");
      const path = join(android.rig.folder, "a.jpg");
      writeFileSync(path, "jpg");
      await android.act("addMedia", { paths: [path] });
      expect((await android.state()).media).toHaveLength(1);
      await android.rig.log(android.deviceId, { message: "hello" });
      expect((await android.act("readLogs", { text: "hello" })).entries).toMatchObject([{ process: "system_server" }]);
    });
  });

  it("lets the on-device server call hidden methods from Android 9, which first hid them", async () => {
    const { act, trace } = await startAndroid({ devices: [{ apiLevel: 28 }] });
    await act("snapshot");
    expect((await trace()).commands.find(([, verb]) => verb === "instrument")).toContain("--no-hidden-api-checks");
  });
});

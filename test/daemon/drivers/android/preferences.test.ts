import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeEach, expect, it } from "vitest";
import { describeWith } from "../../../rig/needs.js";
import { APP, shareAndroid } from "./harness.js";

const map = (key: string) => `<map><string name="${key}">kept</string></map>`;

describeWith(["adb"], "SharedPreferences", () => {
  const android = shareAndroid({ fastPath: false });
  let folder = "";
  const set = (fileName: string, key: string, value: string, appId = APP) =>
    android.tool("setKeyValue", { appId, fileName, key, type: "STRING", value });
  const read = async (fileName: string) => (await android.act("getKeyValues", { appId: APP, fileName })).entries;

  function plant(files: Record<string, string>) {
    mkdirSync(folder, { recursive: true });
    for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  }

  beforeEach(() => {
    folder = android.rig.file(android.deviceId, `/data/user/0/${APP}/shared_prefs`);
    rmSync(folder, { recursive: true, force: true });
  });

  it("are made in a file of any name, with text of any size, and not by a removal", async () => {
    const [fileName, value] = ["it's $(a) *file*", `\0${"x".repeat(100_000)}`];
    await android.act("removeKeyValue", { appId: APP, fileName: "other", key: "absent" });
    await set(fileName, "big", value);
    expect(await read(fileName)).toMatchObject([{ key: "big", value }]);
    expect(readdirSync(folder)).toEqual([`${fileName}.xml`]);
  });

  it("come from the backup when there is one, which then goes", async () => {
    plant({ "a.xml": "<map><str", "a.xml.bak": map("old"), "b.xml.bak": map("b") });
    const uri = `automobile:devices/${android.deviceId}/storage/${APP}/files`;
    const { files } = JSON.parse((await android.daemon.call("resources/read", { uri })).contents[0].text);
    expect(files).toMatchObject([{ name: "a" }, { name: "b" }]);
    await set("a", "new", "1");
    expect((await read("a")).map(({ key }) => key).sort()).toEqual(["new", "old"]);
    expect(readdirSync(folder).sort()).toEqual(["a.xml", "b.xml.bak"]);
  });

  it("keep the old file when the new one cannot be written", async () => {
    plant({ "a.xml": map("old") });
    mkdirSync(join(folder, ".handset-draft"));
    expect(await set("a", "k", "1")).toMatchObject({ code: "action_failed" });
    expect(readFileSync(join(folder, "a.xml"), "utf8")).toBe(map("old"));
  });

  it("are edited with the app stopped, so that it sees the change, but not when the edit is refused", async () => {
    plant({ "bad.xml": "<map><str" });
    await android.act("launchApp", { appId: APP });
    await expect(set("bad", "k", "1")).rejects.toMatchObject({ code: "invalid_file" });
    expect(await set("a", "k", "1", "com.android.settings")).toMatchObject({ code: "app_not_debuggable" });
    expect(await set("settings", "displayName", "Grace")).toMatchObject({ appStopped: true });
    await android.act("openLink", { url: "handset-sample://settings" });
    expect(JSON.stringify((await android.state()).screen)).toContain("Grace");
  });
});

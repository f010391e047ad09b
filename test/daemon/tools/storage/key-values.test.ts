import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { corpusPath, describeCorpus, readCorpus } from "../../../rig/needs.js";
import { describeTargets } from "../../../rig/targets.js";

const appId = "dev.handset.sample";

describeTargets("key-value files", (on) => {
  const ide = (method: string, params) => on.daemon.call(`ide/${method}`, { deviceId: on.deviceId, appId, ...params });
  const set = (fileName: string, key: string, type: string, value) =>
    ide("setKeyValue", { fileName, key, type, value });
  const entriesOf = async (fileName: string) => (await on.tool("getKeyValues", { appId, fileName })).entries;
  const valuesOf = async (fileName: string) =>
    Object.fromEntries((await entriesOf(fileName)).map(({ key, type, value }) => [key, `${type} ${value}`]));
  async function resource(path: string) {
    const uri = `automobile:devices/${on.deviceId}/storage/${path}`;
    return JSON.parse((await on.daemon.call("resources/read", { uri })).contents[0].text);
  }

  it("hold every type exactly, and lose only what is removed", async () => {
    const text = " <a> & 'b' \"c\" $(d) 😀\n";
    await set("types", "s", "STRING", text);
    await set("types", "i", "INT", "-2147483648");
    await set("types", "l", "LONG", "9223372036854775807");
    await set("types", "f", "FLOAT", "1.5f");
    await set("types", "b", "BOOLEAN", "true");
    await set("types", "t", "STRING_SET", "[a, b]");
    const kept = { s: `STRING ${text}`, l: "LONG 9223372036854775807", f: "FLOAT 1.5", t: 'STRING_SET ["a","b"]' };
    expect(await valuesOf("types")).toEqual({ ...kept, i: "INT -2147483648", b: "BOOLEAN true" });

    await set("types", "i", "INT", null);
    await ide("removeKeyValue", { fileName: "types", key: "b" });
    expect(await valuesOf(on.platform === "ios" ? "types.plist" : "types.xml")).toEqual(kept);
    expect(await ide("clearKeyValueFile", { fileName: "types" })).toMatchObject({ success: true });
    expect(await entriesOf("types")).toEqual([]);
  });

  it("are untouched, and the app still running, after a refusal; an edit says that it stopped the app", async () => {
    await on.tool("launchApp", { appId });
    await expect(set("refused", "k", "INT", "2147483648")).rejects.toThrow("out of range");
    await expect(set("refused", "k", "DOUBLE", "1")).rejects.toMatchObject({ code: "invalid_params" });
    await expect(set("../refused", "k", "INT", "1")).rejects.toThrow("no path in it");
    await expect(ide("clearKeyValueFile", { fileName: "a", appId: "com.absent" })).rejects.toMatchObject({
      code: "app_not_found",
    });
    expect(
      await on.tool("setKeyValue", { appId, fileName: "refused", key: "k2", type: "INT", value: "1" }),
    ).toMatchObject({
      appStopped: true,
      message: expect.stringContaining(`${appId} was stopped`),
    });
    expect(await valuesOf("refused")).toEqual({ k2: "INT 1" });
  });

  it("are resources, also under a name with a space or a plus", async () => {
    await set("my prefs", "k", "STRING", "spaced");
    await set("c++", "k", "STRING", "plus");
    expect((await resource(`${appId}/files`)).files).toContainEqual({
      name: "my prefs",
      path: expect.any(String),
      entryCount: 1,
    });
    expect((await resource(`${appId}/my+prefs/entries`)).entries).toEqual([
      { key: "k", type: "STRING", value: "spaced" },
    ]);
    expect((await resource(`${appId}/c%2B%2B/entries`)).entries).toMatchObject([{ value: "plus" }]);
    expect(await resource("com.absent/files")).toMatchObject({ code: "app_not_found" });
  });

  if (on.kind === "virtual") {
    it("are only their holder's to edit on a leased device", async () => {
      await on.daemon.call("daemon/acquireSession", { sessionId: "holder" });
      const entry = { fileName: "leased", key: "k", type: "INT", value: "1" };
      await expect(ide("setKeyValue", entry)).rejects.toMatchObject({ code: "device_busy" });
      await ide("setKeyValue", { ...entry, sessionUuid: "holder" });
      expect(await valuesOf("leased")).toEqual({ k: "INT 1" });
      await on.daemon.call("daemon/releaseSession", { sessionId: "holder" });
    });

    it("have commands, of which set keeps an entry's type", async () => {
      const prefs = (verb: string, ...args: string[]) => on.daemon.cli(["prefs", verb, appId, ...args]);
      await prefs("set", "cli", "count", "1", "--type", "LONG");
      expect((await prefs("set", "cli", "count", "-9007199254740993")).stderr).toBe("");
      expect((await prefs("get", "cli")).stdout).toBe("KEY    TYPE  VALUE\ncount  LONG  -9007199254740993");
      expect((await prefs("ls")).stdout).toContain("cli");
      await prefs("rm", "cli", "count");
      expect(await prefs("get", "cli", "count")).toMatchObject({ exitCode: 1, stdout: "" });
    });

    it("has no service to update", async () => {
      await expect(ide("updateService", { platform: "android" })).rejects.toMatchObject({ code: "unsupported" });
    });
  }

  if (on.kind !== "emulator") return;

  function plant(name: string, content: string) {
    const folder = on.rig.file(on.deviceId, `/data/user/0/${appId}/shared_prefs`);
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, name), content);
    return () => readFileSync(join(folder, name), "utf8");
  }

  it("that do not parse are left as they are, and hide no other", async () => {
    const content = plant("broken.xml", "<map><str");
    await expect(set("broken", "k", "INT", "1")).rejects.toThrow("does not parse");
    expect(content()).toBe("<map><str");
    plant("twice.xml.xml", '<map><int name="k" value="2" /></map>');
    expect((await resource(`${appId}/files`)).files).toEqual(
      expect.arrayContaining([
        expect.objectContaining({ name: "broken", problem: expect.stringContaining("does not parse") }),
        expect.objectContaining({ name: "twice.xml", entryCount: 1 }),
      ]),
    );
  });

  it("of a release build are refused, in the field that the plugin shows", async () => {
    await on.rig.fault(on.deviceId, { notDebuggable: [appId] });
    const result = await on.tool("removeKeyValue", { appId, fileName: "a", key: "k" });
    await on.rig.fault(on.deviceId, { notDebuggable: null });
    expect(result).toMatchObject({
      success: false,
      code: "app_not_debuggable",
      message: expect.stringContaining(appId),
    });
  });

  describeCorpus("from real apps", () => {
    it("come back byte for byte after an entry is added and removed, and after each is written again", async () => {
      for (const name of readdirSync(corpusPath("android/shared-prefs"))) {
        const original = readCorpus("android/shared-prefs", name);
        const content = plant(name, original);
        await set(name, "added", "LONG", "-5746834068092446709");
        expect(content()).toContain('<long name="added" value="-5746834068092446709" />');
        await ide("removeKeyValue", { fileName: name, key: "added" });
        for (const { key, type, value } of await entriesOf(name)) await set(name, key, type, value);
        expect(content().trimEnd()).toBe(original.trimEnd());
      }
    });
  });
});

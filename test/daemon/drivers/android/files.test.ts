import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeEach, expect, it, onTestFinished } from "vitest";
import { describeWith } from "../../../rig/needs.js";
import { APP, failure, openDriver, quietContext, shareAndroid } from "./harness.js";

describeWith(["adb"], "files in an Android app's container", () => {
  const android = shareAndroid();
  let [container, other, here] = ["", "", ""];
  const call = (name: string, args: object) => android.act(name, { appId: APP, ...args });
  const attempt = (name: string, args: object) => android.tool(name, { appId: APP, ...args });
  const tree = (folder: string) => readdirSync(folder, { recursive: true }).sort();

  beforeEach(() => {
    container = android.rig.file(android.deviceId, `/data/user/0/${APP}`);
    other = `${container}.other`;
    here = join(android.rig.folder, "here");
    for (const folder of [container, other, here]) {
      rmSync(folder, { recursive: true, force: true });
      mkdirSync(folder, { recursive: true });
    }
    writeFileSync(join(here, "note"), "note");
  });

  it("carries a folder there and back, whatever its names hold", async () => {
    const names = ["-rf", "a b'$(echo x)*", "two\nlines", ".hidden", "é😀", "l".repeat(150)];
    const bytes = randomBytes(3_000_000);
    mkdirSync(join(here, "in/empty"), { recursive: true });
    for (const name of names) writeFileSync(join(here, "in", name), name === "-rf" ? bytes : name);
    const path = "new/-p 'q'";
    const pushed = await call("pushFile", { path, source: join(here, "in") });
    const { files: listed } = await call("listFiles", { path });
    expect(listed.map(({ name }) => name)).toEqual([...names, "empty"].sort());
    expect(listed[0]).toEqual({ name: "-rf", type: "file", size: bytes.length, modifiedAt: expect.any(Number) });
    expect((await call("listFiles", { path: `${path}/empty` })).files).toEqual([]);
    expect(await call("pullFile", { path, destination: join(here, "back") })).toMatchObject({ bytes: pushed.bytes });
    expect(tree(join(here, "back"))).toEqual(tree(join(here, "in")));
    await call("pullFile", { path: `${path}/-rf`, destination: join(here, "one") });
    expect(readFileSync(join(here, "one")).equals(bytes)).toBe(true);
  });

  it("follows no link out of the container, and removes or replaces the link itself", async () => {
    writeFileSync(join(other, "kept"), "kept");
    for (const name of ["out", "second"]) symlinkSync(other, join(container, name));
    writeFileSync(join(container, "own"), "own");
    const [source, destination] = [join(here, "note"), join(here, "copy")];
    for (const [name, args] of [
      ["listFiles", { path: "out" }],
      ["pullFile", { path: "out/kept", destination }],
      ["pushFile", { path: "out/new/deep", source }],
      ["makeFolder", { path: "out/new" }],
      ["removeFile", { path: "out/kept" }],
      ["moveFile", { path: "out/kept", to: "mine" }],
      ["moveFile", { path: "own", to: "out/own" }],
    ]) {
      await expect(attempt(name, args), name).rejects.toThrow("leads out of the container");
    }
    await call("pullFile", { path: "", destination });
    expect(tree(destination)).toEqual(["own"]);
    await call("pushFile", { path: "out", source, overwrite: true });
    await call("removeFile", { path: "second" });
    expect([tree(other), tree(container)]).toEqual([["kept"], ["out", "own"]]);
  });

  it("never puts a folder in the place of a file", async () => {
    await call("makeFolder", { path: "a/b" });
    await call("pushFile", { path: "file", source: join(here, "note") });
    const moved = await attempt("moveFile", { path: "a", to: "file", overwrite: true }).catch((error) => error);
    expect([moved.success ?? false, tree(container)]).toEqual([false, ["a", "a/b", "file"]]);
  });

  it("leaves the old file, and no part of the new one, when a copy is cancelled", async () => {
    writeFileSync(join(here, "big"), Buffer.alloc(20_000_000));
    // Only the driver can be cancelled at a known point of a copy.
    const { operations, rig, deviceId, ctx } = await openDriver();
    const call = (name: string, args: object, step = ctx) => operations[name]({ appId: APP, ...args }, step);
    const container = rig.file(deviceId, `/data/user/0/${APP}`);
    mkdirSync(container, { recursive: true });
    writeFileSync(join(container, "db"), "old");
    const cancelling = () => {
      const cancel = new AbortController();
      return { ...quietContext(cancel.signal), progress: () => cancel.abort(new Error("enough")) };
    };
    await expect(call("pushFile", { path: "db", source: join(here, "big") }, cancelling())).rejects.toThrow("enough");
    expect(readFileSync(join(container, "db"), "utf8")).toBe("old");
    await call("pushFile", { path: "db", source: join(here, "big") });
    expect(tree(container)).toEqual(["db"]);
    await expect(call("pullFile", { path: "db", destination: join(here, "db") }, cancelling())).rejects.toThrow(
      "enough",
    );
    expect(tree(here)).toEqual(["big", "note"]);
  });

  describeWith(["mksh", "toybox"], "the Android double", () => {
    it("runs Android's own shell and file tools", async () => {
      const { daemon, deviceId } = android;
      const { stdout } = await daemon.cli([
        "shell",
        "--device",
        deviceId,
        "--",
        "sh",
        "-c",
        "echo $KSH_VERSION; ls --version",
      ]);
      expect(stdout).toMatch(/MIRBSD KSH.*\ntoybox /);
    });
  });

  it("says that a release build is closed", async () => {
    writeFileSync(join(here, "big"), Buffer.alloc(20_000_000));
    await android.fault({ notDebuggable: [APP] });
    onTestFinished(() => android.fault({ notDebuggable: null }));
    const refusal = failure("app_not_debuggable");
    expect(await attempt("pushFile", { path: "x", source: join(here, "big") })).toMatchObject(refusal);
    expect(await attempt("pullFile", { path: "x", destination: join(here, "x") })).toMatchObject(refusal);
    expect(existsSync(join(here, "x"))).toBe(false);
  });
});

describeWith(["adb"], "a folder of an Android app", () => {
  const android = shareAndroid({ devices: [{ apiLevel: 29 }, { toybox: false }] });

  it.each([
    ["Android 10, whose tar gives each file to its owner in the archive", 0],
    ["a double that has this machine's tools and no toybox", 1],
  ])("is pushed, listed and pulled on %s", async (_, index) => {
    const { folder, deviceIds } = android.rig;
    const act = (name: string, args: object) => android.act(name, { ...args, deviceId: deviceIds[index] });
    const [source, destination] = [join(folder, `in-${index}`), join(folder, `back-${index}`)];
    mkdirSync(source);
    writeFileSync(join(source, "a note"), "note");
    await act("pushFile", { appId: APP, path: "files", source });
    expect((await act("listFiles", { appId: APP, path: "files" })).files).toMatchObject([
      { name: "a note", type: "file", size: 4 },
    ]);
    await act("pullFile", { appId: APP, path: "files", destination });
    expect(readdirSync(destination)).toEqual(["a note"]);
  });
});

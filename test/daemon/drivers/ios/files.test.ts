import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, it } from "vitest";
import { describeBothWays, SAMPLE } from "./helpers.js";

describeBothWays("files in an app's container", {}, (mac, remote) => {
  let container: string;
  const here = (...parts: string[]) => join(mac.rig.folder, "host", ...parts);
  const file = (name: string, args: object) => mac.tool(name, { appId: SAMPLE, ...args }).catch((error) => error);
  const leftovers = () => readdirSync(container).filter((name) => name.startsWith(".handset"));

  beforeAll(async () => {
    container = await mac.rig.dataContainer(mac.deviceId, SAMPLE);
    for (const folder of ["outside/deeper", "tree/empty", "tree/@ é"]) mkdirSync(here(folder), { recursive: true });
    writeFileSync(here("outside/secret"), "secret");
    writeFileSync(here("tree/@ é/a.txt"), "hello");
    writeFileSync(here("tree/._mine"), "mine");
    symlinkSync(here("outside"), join(container, "Documents/out"));
    symlinkSync(here("outside/secret"), join(container, "Documents/secret"));
  });

  it("go there and back whole, past the companion's limit for a message", async () => {
    const bytes = randomBytes(17 * 1024 * 1024);
    writeFileSync(here("big"), bytes);
    const path = "Documents/new/big.bin";
    expect(await file("pushFile", { source: here("big"), path })).toMatchObject({ path, bytes: bytes.length });
    expect(await file("pullFile", { path, destination: here("back") })).toMatchObject({ bytes: bytes.length });
    expect(readFileSync(here("back")).equals(bytes)).toBe(true);
    expect(leftovers()).toEqual([]);
  });

  it("go as folders, without what macOS's tar adds", async () => {
    expect(await file("pushFile", { source: here("tree"), path: "tmp/" })).toMatchObject({
      path: "tmp/tree",
      bytes: 9,
    });
    expect(await file("pullFile", { path: "tmp/tree", destination: here("copy") })).toMatchObject({ bytes: 9 });
    const all = (folder: string) => readdirSync(here(folder), { recursive: true }).sort();
    expect(all("copy")).toEqual(all("tree"));
  });

  it.each([
    ["listFiles", { path: "Documents/out" }],
    ["listFiles", { path: "Documents/out/deeper" }],
    ["pullFile", { path: "Documents/out" }],
    ["pullFile", { path: "Documents/out/secret" }],
    ["pullFile", { path: "Documents/secret" }],
    ["removeFile", { path: "Documents/out/secret" }],
    ["makeFolder", { path: "Documents/out/made/deep" }],
    ["moveFile", { path: "Documents/out/secret", to: "tmp/taken" }],
    ["moveFile", { path: "Library/Caches", to: "Documents/out/given" }],
  ])("are not reached through a link that leads out: %s %j", async (name, args) => {
    const result = await file(name, args);
    expect(result.error ?? result.message).toMatch(/leads out|is a link/);
    expect(readdirSync(here("outside")).sort()).toEqual(["deeper", "secret"]);
  });

  it("are not pushed through such a link, and a source's link is refused", async () => {
    expect(await file("pushFile", { source: here("tree"), path: "Documents/out/x" })).toMatchObject({
      code: "invalid_params",
    });
    mkdirSync(here("linked"));
    symlinkSync(here("outside"), here("linked/link"));
    expect(await file("pushFile", { source: here("linked"), path: "tmp" })).toMatchObject({ code: "invalid_file" });
    expect([existsSync(here("outside/x")), existsSync(join(container, "tmp/linked")), leftovers()]).toEqual([
      false,
      false,
      [],
    ]);
  });

  it("are copied as a whole container without its links", async () => {
    expect(await file("pullFile", { path: ".", destination: here("whole") })).toMatchObject({ success: true });
    expect(readdirSync(here("whole/Documents"))).toEqual(["new"]);
    expect(readdirSync(here("whole/Library/Preferences"))).toEqual([]);
  });

  it("are not found for a word that the companion takes for a container of its own", async () => {
    expect(await file("listFiles", { appId: "root" })).toMatchObject({ code: "app_not_found" });
  });

  it.runIf(remote)("keep the old file when its successor does not arrive, or cannot take its place", async () => {
    writeFileSync(join(container, "tmp/kept"), "old");
    const push = () => file("pushFile", { source: here("tree/._mine"), path: "tmp/kept", overwrite: true });
    await mac.rig.fault({ on: "rpc push", error: "No space left on device", times: 1 });
    expect(await push()).toMatchObject({ success: false });
    await mac.rig.fault({ on: "rpc mv", error: "Could not move item", times: 1 });
    await mac.rig.fault({ on: "rpc mv", times: 1 });
    expect(await push()).toMatchObject({ success: false });
    expect([readFileSync(join(container, "tmp/kept"), "utf8"), leftovers()]).toEqual(["old", []]);
  });
});

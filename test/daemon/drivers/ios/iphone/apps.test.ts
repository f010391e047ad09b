import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { startDaemon } from "../../../../rig/daemon.js";
import { makeIphoneRig } from "../../../../rig/iphone/index.js";

const rig = makeIphoneRig();
const appId = "com.example.shop";
const sessionUuid = "agent";
const phone = rig.phone();
let daemon;
const tool = (name: string, args = {}) => daemon.tool(name, { sessionUuid, ...args });

beforeAll(async () => {
  rig.usbmuxd.attach(phone);
  await rig.usbmuxd.start();
  daemon = await startDaemon(rig);
  await daemon.call("daemon/acquireSession", { sessionId: sessionUuid, deviceId: phone.udid });
  await tool("installApp", { path: rig.makeApp(appId, ["Shop"]) });
});
afterAll(async () => {
  await daemon?.stop();
  await rig.stop();
});

describe("apps on an iPhone", () => {
  it("installs, upgrades, lists and uninstalls", async () => {
    const path = rig.makeApp("com.example.till");
    expect(await tool("installApp", { path })).toMatchObject({ appId: "com.example.till", upgrade: false });
    expect(await tool("installApp", { path })).toMatchObject({ upgrade: true });
    expect((await tool("listApps", { type: "user" })).apps.map((app) => app.appId)).toEqual([
      appId,
      "com.example.till",
    ]);
    expect((await tool("uninstallApp", { appId: "com.example.till" })).success).toBe(true);
    expect(phone.state().apps).toHaveLength(2);
  });

  it("gives the reason that lies beneath a failed install", async () => {
    const path = join(rig.folder, "Empty.app");
    mkdirSync(path);
    expect(await tool("installApp", { path })).toMatchObject({
      code: "install_failed",
      error: expect.stringContaining("Empty.app is not a valid bundle"),
    });
  });

  it("passes arguments and environment as they are, also to an app that ran", async () => {
    await tool("launchApp", { appId });
    const launch = { args: ["-t", "--device", "--", "a b", "$(x)", ""], env: { STAGE: 'a "b"\n=é' } };
    expect(await tool("launchApp", { appId, ...launch })).toMatchObject({ success: true, pid: expect.any(Number) });
    expect(phone.state().lastLaunch).toEqual({ appId, ...launch });
  });

  it("stops the app, and neither its extension nor a neighbour", async () => {
    const url = phone.state().apps.find((app) => app.bundleIdentifier === appId).url;
    const others = [
      { processIdentifier: 7, executable: `${url}PlugIns/Widget.appex/Widget` },
      { processIdentifier: 8, executable: `${url.slice(0, -1)}2/main` },
    ];
    phone.set({ processes: [{ processIdentifier: 6, executable: `${url.replace("/private", "")}main` }, ...others] });
    expect(await tool("terminateApp", { appId })).toMatchObject({ wasRunning: true });
    expect(phone.state().processes).toEqual(others);
    expect(await tool("terminateApp", { appId })).toMatchObject({ wasRunning: false });
  });

  it.each(["launchApp", "terminateApp", "uninstallApp", "listFiles"])("%s names a missing app", async (name) => {
    expect((await tool(name, { appId: "com.example.gone" })).code).toBe("app_not_found");
  });

  it("opens web links in Safari and others in the app that declared them, and guesses at none", async () => {
    await tool("openLink", { url: "https://example.com/?a=1&b=2" });
    expect(phone.state().lastLink).toEqual({ appId: "com.apple.mobilesafari", url: "https://example.com/?a=1&b=2" });
    await tool("openLink", { url: "shop://cart" });
    expect(phone.state().lastLink).toEqual({ appId, url: "shop://cart" });
    await expect(tool("openLink", { url: "till://cart" })).rejects.toMatchObject({ code: "unsupported" });
  });

  it.each([
    [{ locked: true }, "device_not_ready", "Unlock the phone"],
    [{ fault: "disconnect" }, "outcome_unknown", "Connection was invalidated"],
    [{ fault: "no report" }, "outcome_unknown", "cannot be read"],
  ])("reports no launch on a phone with %j", async (trouble, code, words) => {
    phone.set(trouble);
    onTestFinished(() => phone.set({ locked: false, fault: null }));
    await expect(tool("launchApp", { appId })).rejects.toMatchObject({ code, message: expect.stringContaining(words) });
  });
});

describe("an app's files on an iPhone", () => {
  beforeAll(() => {
    const documents = join(phone.container(appId), "Documents");
    mkdirSync(join(documents, "old/empty"), { recursive: true });
    writeFileSync(join(documents, "old/my notes.txt"), "milk");
    writeFileSync(join(phone.container(appId), "-x"), "dash");
    symlinkSync("../-x", join(documents, "link"));
  });

  it("lists one level", async () => {
    expect((await tool("listFiles", { appId, path: "Documents" })).files).toMatchObject([
      { name: "link", type: "link" },
      { name: "old", type: "folder", modifiedAt: expect.any(Number) },
    ]);
    expect((await tool("listFiles", { appId, path: "Doc" })).code).toBe("file_not_found");
  });

  it("pulls a file or a folder, and follows no link", async () => {
    const pull = (path: string, name: string) => tool("pullFile", { appId, path, destination: join(rig.folder, name) });
    expect(await pull("Documents", "out")).toMatchObject({ bytes: 4 });
    expect(readdirSync(join(rig.folder, "out"), { recursive: true }).sort()).toEqual([
      "old",
      "old/empty",
      "old/my notes.txt",
    ]);
    await pull("-x", "dash");
    expect(readFileSync(join(rig.folder, "dash"), "utf8")).toBe("dash");
    expect((await pull("Documents/link", "link")).code).toBe("action_failed");
  });
});

describe("handset forward to an iPhone", () => {
  async function forward(port: number) {
    const running = daemon.cli(["forward", String(port), "--session", sessionUuid]);
    onTestFinished(async () => {
      running.kill("SIGINT");
      await running;
    });
    const [line] = await once(running.stdout, "data");
    return { running, socket: connect(Number(/127\.0\.0\.1:(\d+)/.exec(line)[1]), "127.0.0.1") };
  }

  it("carries bytes both ways, from the first that the port sends", async () => {
    phone.ports[8100] = { greeting: "hello", serve: (socket) => socket.pipe(socket) };
    const { socket } = await forward(8100);
    const sent = randomBytes(2_000_000);
    socket.write(sent);
    const chunks = [];
    let length = 0;
    for await (const chunk of socket) {
      chunks.push(chunk);
      length += chunk.length;
      if (length >= sent.length + 5) break;
    }
    expect(Buffer.concat(chunks).equals(Buffer.concat([Buffer.from("hello"), sent]))).toBe(true);
  });

  it("says when nothing listens on the port", async () => {
    const { running, socket } = await forward(8101);
    let said = "";
    running.stderr.on("data", (chunk) => {
      said += chunk;
    });
    socket.on("error", () => {}).resume();
    await expect.poll(() => said, { timeout: 30_000 }).toContain("Nothing listens on port 8101");
    socket.destroy();
  });
});

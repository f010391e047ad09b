import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { dirname, join } from "node:path";
import { buffer, text } from "node:stream/consumers";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { writeApk } from "../../rig/android/apk.js";
import { startAndroidRig } from "../../rig/android/index.js";
import { APP_ID, makeBuildRig } from "../../rig/build/index.js";
import { startFarm } from "../../rig/farm/index.js";
import { startIosRig } from "../../rig/ios/index.js";
import { describeWith } from "../../rig/needs.js";
import { root } from "../../rig/paths.js";
import { sparePort } from "../../rig/ports.js";
import { SMALL_ANDROID_SCREEN } from "../../rig/targets.js";
import { heard } from "../tools/rig.js";

const appId = APP_ID;

describeWith(["nats-server", "adb", "ffmpeg"], "tools from another machine", () => {
  const builds = makeBuildRig();
  let [farm, ada, mac, phone] = [];
  const [ios, android, virtual] = ["ios", "android", "virtual"].map((sessionUuid) => ({ sessionUuid }));
  let made = 0;
  /** A path on the caller's machine, with a file if it is given content. */
  function place(name: string, content?) {
    const path = join(ada.folder, `it's ${++made}`, name);
    mkdirSync(dirname(path), { recursive: true });
    if (content !== undefined) writeFileSync(path, content);
    return path;
  }
  /** What a call said of its progress. */
  async function progressOf(tool: string, args) {
    const wire = await ada.connect();
    await wire.call("daemon/subscribe", { topics: ["progress"] });
    expect(await wire.tool(tool, args)).toMatchObject({ success: true });
    return wire.notifications.map(({ params }) => params);
  }
  async function serve(answer) {
    const server = createServer((socket) => socket.on("error", () => {}).end(answer)).listen(0, "127.0.0.1");
    await once(server, "listening");
    onTestFinished(() => void server.close());
    return server.address().port;
  }

  beforeAll(async () => {
    [mac, phone] = await Promise.all([startIosRig(), startAndroidRig({ devices: [{ screen: SMALL_ANDROID_SCREEN }] })]);
    farm = await startFarm({
      workers: {
        mac: { env: mac.env, config: mac.config },
        linux: { env: phone.env, config: phone.config },
        small: { virtual: 3, farm: { maxFileMegabytes: 20 } },
      },
      users: { ada: { env: { PATH: builds.pathWith() } } },
    });
    ada = farm.ada;
    const ids = { ios: `mac/${mac.deviceId}`, android: `linux/${phone.deviceId}`, virtual: "small/virtual-1" };
    for (const [sessionId, deviceId] of Object.entries(ids))
      await ada.call("daemon/acquireSession", { sessionId, deviceId });
  });
  afterAll(async () => {
    await farm?.stop();
    await Promise.all([mac?.stop(), phone?.stop()]);
    builds.remove();
  });

  it("installs a folder and a file, from copies on the worker", async () => {
    const app = mac.makeApp("dev.handset.made");
    expect(await ada.tool("installApp", { ...ios, path: app })).toMatchObject({
      appId: "dev.handset.made",
      apkPath: app,
    });
    const apk = place("shop.apk");
    writeApk(apk, "dev.handset.shop");
    expect(await ada.tool("installApp", { ...android, path: apk })).toMatchObject({
      appId: "dev.handset.shop",
      apkPath: apk,
    });
    expect(readdirSync(join(farm.linux.home, "farm")).filter((name) => name.startsWith("ada."))).toHaveLength(1);
    expect(await ada.tool("listApps", { ...android, search: "shop" })).toMatchObject({
      apps: [{ appId: "dev.handset.shop" }],
    });
  });

  it("sends a file once, with progress, and again when it has changed", async () => {
    const source = place("big.bin", randomBytes(9_000_000));
    const push = async (from) => {
      const told = await progressOf("pushFile", { ...virtual, appId, source: from, path: "big.bin", overwrite: true });
      return told.filter(({ message }) => message?.startsWith("Sending"));
    };
    expect((await push(source))[0]).toMatchObject({ message: "Sending big.bin to small", total: 9_000_000 });
    expect(await push(source)).toEqual([]);
    expect(await push(place("copy.bin", readFileSync(source)))).toEqual([]);
    const changed = randomBytes(9_000_000);
    writeFileSync(source, changed);
    expect(await push(source)).not.toEqual([]);
    const destination = place("back.bin");
    expect(await ada.tool("pullFile", { ...virtual, appId, path: "big.bin", destination })).toMatchObject({
      destination,
      message: `Copied big.bin to ${destination}`,
    });
    expect(readFileSync(destination).equals(changed)).toBe(true);
  });

  it("carries folders and empty files both ways", async () => {
    const folder = dirname(dirname(place("notes/inner/é 1.txt", "one")));
    writeFileSync(join(folder, "empty"), "");
    await ada.tool("pushFile", { ...virtual, appId, source: folder });
    await ada.tool("pushFile", { ...virtual, appId, source: join(folder, "empty") });
    const into = dirname(place("x"));
    for (const path of ["notes", "empty"]) {
      expect(await ada.tool("pullFile", { ...virtual, appId, path, destination: into })).toMatchObject({
        destination: join(into, path),
      });
    }
    expect(readdirSync(into, { recursive: true }).sort()).toEqual([
      "empty",
      "notes",
      "notes/empty",
      "notes/inner",
      "notes/inner/é 1.txt",
    ]);
    expect(readFileSync(join(into, "notes/inner/é 1.txt"), "utf8")).toBe("one");
  });

  it("replaces a file only when asked, and puts one without a name among the caller's artifacts", async () => {
    await ada.tool("pushFile", { ...virtual, appId, source: place("kept.txt", "theirs") });
    const destination = place("kept.txt", "mine");
    const pull = (more) => ada.tool("pullFile", { ...virtual, appId, path: "kept.txt", ...more });
    for (const taken of [destination, dirname(destination)]) {
      await expect(pull({ destination: taken })).rejects.toThrow(`${destination} already exists`);
    }
    expect(readFileSync(destination, "utf8")).toBe("mine");
    await pull({ destination, overwrite: true });
    expect(readFileSync(destination, "utf8")).toBe("theirs");
    const artifact = await pull({});
    expect(dirname(artifact.destination)).toBe(join(ada.home, "artifacts"));
    expect([artifact.message, readFileSync(artifact.destination, "utf8")]).toEqual([
      `Copied kept.txt to ${artifact.destination}`,
      "theirs",
    ]);
  });

  it("names the caller's path when a file is missing, too large, or holds a link", async () => {
    const push = (source) => ada.tool("pushFile", { ...virtual, appId, source });
    const missing = place("missing.txt");
    await expect(push(missing)).rejects.toMatchObject({
      code: "invalid_file",
      message: expect.stringMatching(`^${missing} does not exist[^(]*$`),
    });
    const large = place("large.bin", Buffer.alloc(21 * 1024 * 1024));
    await expect(push(large)).rejects.toMatchObject({
      code: "too_large",
      message: expect.stringMatching(/large.bin was not sent to small.*maxFileMegabytes/),
    });
    const link = place("link");
    symlinkSync(large, link);
    await expect(push(dirname(link))).rejects.toThrow(`${link} is a link`);
  });

  it("gives a screenshot as an image or as a file", async () => {
    const { content } = await ada.call("tools/call", { name: "screenshot", arguments: virtual });
    const path = place("screen.png", "old");
    expect(await ada.tool("screenshot", { ...virtual, path })).toMatchObject({ path });
    for (const picture of [Buffer.from(content[1].data, "base64"), readFileSync(path)])
      expect(picture.subarray(1, 4).toString()).toBe("PNG");
  });

  it("keeps a baseline on the caller's machine, and brings the pictures of a difference there", async () => {
    const baseline = place("home.png");
    await ada.tool("homeScreen", virtual);
    expect(await ada.tool("compare", { ...virtual, baseline })).toMatchObject({
      success: false,
      error: expect.stringContaining(baseline),
    });
    expect(await ada.tool("compare", { ...virtual, baseline, update: true })).toMatchObject({ updated: baseline });
    expect(await ada.tool("compare", { ...virtual, baseline })).toMatchObject({ success: true });
    await ada.tool("launchApp", { ...virtual, appId });
    const failed = await ada.tool("compare", { ...virtual, baseline, timeout: 0 });
    expect(failed.error).toContain(failed.difference);
    for (const key of ["expected", "actual", "difference"])
      expect(failed[key].startsWith(ada.home) && existsSync(failed[key])).toBe(true);
  });

  it("brings a recording at its stop, or when its lease ends", async () => {
    const path = place("stopped.mp4");
    expect(await ada.tool("videoRecording", { ...ios, action: "start", path })).toMatchObject({
      message: `Recording to ${path}`,
    });
    const { recordings } = await ada.tool("videoRecording", { ...ios, action: "stop" });
    expect(recordings).toMatchObject([
      { filePath: path, outputPath: path, sessionId: "ios", sizeBytes: statSync(path).size },
    ]);

    await ada.tool("videoRecording", { ...ios, action: "start" });
    const {
      recordings: [unnamed],
    } = await ada.tool("videoRecording", { ...ios, action: "stop" });
    expect([dirname(unnamed.filePath), existsSync(unnamed.filePath)]).toEqual([join(ada.home, "artifacts"), true]);
    expect((await ada.tool("listRecordings")).recordings.map(({ filePath }) => filePath)).toEqual([
      unnamed.filePath,
      path,
    ]);

    const unstopped = place("unstopped.mp4");
    await ada.tool("videoRecording", { ...ios, action: "start", path: unstopped });
    await ada.call("daemon/releaseSession", { sessionId: "ios" });
    await expect.poll(() => existsSync(unstopped)).toBe(true);
    await ada.call("daemon/acquireSession", { sessionId: "ios", deviceId: `mac/${mac.deviceId}` });
  });

  it("brings a recording that a plan left running", async () => {
    const path = place("plan.mp4", "old");
    await ada.call("daemon/releaseSession", { sessionId: "ios" });
    const planContent = `name: Film\nsteps:\n  - ${JSON.stringify({ tool: "videoRecording", action: "start", path, overwrite: true })}\n`;
    expect(await ada.tool("executePlan", { planContent, deviceId: `mac/${mac.deviceId}`, trace: false })).toMatchObject(
      { success: true },
    );
    await expect.poll(() => readFileSync(path, "latin1")).toContain("ftyp");
    await ada.call("daemon/acquireSession", { sessionId: "ios", deviceId: `mac/${mac.deviceId}` });
  });

  it("brings what a plan had written when it was stopped", async () => {
    const path = place("before.png");
    const steps = [
      { tool: "screenshot", path },
      { tool: "waitFor", label: "for ever", text: "Nothing like this", timeout: 100_000 },
    ];
    const wire = await ada.connect();
    await wire.call("daemon/subscribe", { topics: ["progress"] });
    const running = wire.request(
      "tools/call",
      {
        name: "executePlan",
        arguments: { ...virtual, keepSession: true, planContent: JSON.stringify({ name: "Stopped", steps }) },
      },
      { id: "plan" },
    );
    await wire.until(({ params }) => params?.message === "for ever");
    await wire.call("daemon/cancel", { requestId: "plan" });
    expect(await running).toMatchObject({ code: "cancelled" });
    await expect.poll(() => existsSync(path)).toBe(true);
  });

  it("does not take a device that it chose for one that the caller named", async () => {
    await ada.tool("setActiveDevice", { deviceId: "small/virtual-3" });
    const source = place("guess.txt", "x");
    expect(await ada.tool("pushFile", { appId, source })).toMatchObject({ success: true });
    await expect(ada.tool("pushFile", { appId, source, overwrite: true })).rejects.toThrow("needs a deviceId");
    expect((await farm.small.tool("listFiles", { deviceId: "virtual-3", appId })).files).toContainEqual(
      expect.objectContaining({ name: "guess.txt" }),
    );
    await ada.restart();
    await farm.online(ada, ["mac", "linux", "small"]);
  });

  it("runs a plan with its included files and the files that it names, and keeps its trace", async () => {
    const plan = place("plan.yaml");
    const beside = (name) => join(dirname(plan), name);
    writeFileSync(beside("seed.txt"), "seed");
    writeFileSync(
      beside("shared.yaml"),
      `steps:\n  - { tool: pushFile, appId: ${appId}, source: seed.txt, overwrite: true }\n`,
    );
    const steps = [
      "include: shared.yaml",
      `{ tool: pullFile, appId: ${appId}, path: seed.txt, destination: out/seed.txt }`,
      "{ tool: screenshot, path: last.png }",
      "{ tool: expect, type: elementVisible, text: Nothing like this, timeout: 0 }",
    ];
    writeFileSync(plan, `name: Files\nsteps:\n${steps.map((step) => `  - ${step}\n`).join("")}`);
    const { exitCode, stdout } = await ada.cli([
      "run",
      plan,
      "--device",
      "small/virtual-2",
      "--json",
      "--save-traces",
      beside("traces"),
    ]);
    expect([exitCode, stdout]).toEqual([1, expect.stringContaining('"deviceId":"small/virtual-2"')]);
    expect(stdout).not.toMatch(/@farm|-call\//);
    expect([readFileSync(beside("out/seed.txt"), "utf8"), existsSync(beside("last.png"))]).toEqual(["seed", true]);
    expect(readFileSync(join(beside("traces"), readdirSync(beside("traces"))[0]), "utf8")).toContain(
      JSON.stringify(beside("seed.txt")),
    );
    expect((await ada.call("daemon/listSessions")).sessions).toHaveLength(3);
    const { contents } = await ada.call("resources/read", { uri: "automobile:test-timings" });
    expect(JSON.parse(contents[0].text).testTimings).toMatchObject([{ testMethod: "Files" }]);
  });

  it("gives a plan's devices from one worker, and exports what a session did", async () => {
    const planContent = readFileSync(join(root, "examples/plans/two-devices.yaml"), "utf8");
    const { deviceMapping, sessionUuid } = await ada.tool("executePlan", { planContent });
    expect(Object.values(deviceMapping).sort()).toEqual(["small/virtual-2", "small/virtual-3"]);
    expect((await ada.tool("listHistories", { limit: 1 })).histories).toMatchObject([{ sessionId: sessionUuid }]);
    expect((await ada.tool("getHistory", { sessionUuid })).calls[0].deviceId).toMatch(/^small\/virtual-/);
    const exported = await ada.tool("exportPlan", { ...android, planPath: join(ada.folder, "exported.yaml") });
    expect(exported.planContent).toMatch(/path: .?\.?\/?it.+s \d+\/shop.apk/);
  });

  it("looks for flicker on the worker, and brings the video", async () => {
    const { video, flickers } = await ada.tool("detectFlicker", { ...android, seconds: 1 });
    expect([dirname(video), statSync(video).size > 0, flickers]).toEqual([join(ada.home, "artifacts"), true, []]);
  });

  it("builds where the source is, and launches on the farm", async () => {
    const project = builds.xcode();
    const { stdout, stderr } = await ada.cli(["launch", "--build", "--session", "ios", "--arg", "-far"], {
      cwd: project.folder,
    });
    expect([stderr, stdout]).toEqual(["", expect.stringContaining(`Built and launched ${appId}`)]);
    expect(project.builds()[0].args).toContain("generic/platform=iOS Simulator");
    expect(await mac.inspect(mac.deviceId)).toMatchObject({ appId, lastLaunch: { args: ["-far"] } });
    expect(await ada.tool("buildAndLaunch", { ...android, path: builds.gradle().folder })).toMatchObject({
      deviceId: `linux/${phone.deviceId}`,
    });
  });

  it("runs a shell with its input and its exit code", async () => {
    const input = randomBytes(3_000_000);
    const { stdout, exitCode } = await ada.cli(["shell", "--session", "android", "--", "sh", "-c", "cat; exit 3"], {
      input,
      encoding: "buffer",
      stripFinalNewline: false,
    });
    expect([exitCode, input.equals(stdout)]).toEqual([3, true]);
  });

  it("streams logs, video and events under the farm's ids", async () => {
    const deviceId = `linux/${phone.deviceId}`;
    const wire = await ada.connect();
    const { subscriptionId } = await wire.call("daemon/subscribe", {
      topics: ["log", "video", "call"],
      sessionId: "android",
      maxSide: 800,
    });
    const next = async (topic) => (await wire.until(({ method }) => method === topic)).params;
    expect(await next("video")).toMatchObject({ subscriptionId, deviceId, key: true });
    expect((await phone.trace(phone.deviceId)).commands.join()).toContain("--size,360x800");
    await ada.tool("homeScreen", android);
    expect(await next("call")).toMatchObject({ subscriptionId, deviceId, sessionId: "android", tool: "homeScreen" });
    const isLogged = async () => {
      await phone.log(phone.deviceId, { message: "from afar" });
      return wire.notifications.some(({ params }) => params.entry?.message === "from afar");
    };
    await expect.poll(isLogged).toBe(true);
    wire.close();
    await expect.poll(async () => (await phone.trace(phone.deviceId)).running.join()).not.toMatch(/screenrecord/);
  });

  it("forwards a port of the device", async () => {
    const answer = randomBytes(5_000_000);
    await phone.expose(phone.deviceId, 8123, await serve(answer));
    const child = ada.cli(["forward", "8123", "--json", "--session", "android"]);
    onTestFinished(() => void child.kill("SIGINT"));
    const said = heard(child.stdout);
    await expect.poll(said).toContain("\n");
    const answers = await Promise.all([1, 2, 3].map(() => buffer(connect(JSON.parse(said())))));
    expect(answers.map((each) => each.equals(answer))).toEqual([true, true, true]);
  });

  it("lets the device reach a port of the caller's, until that is removed", async () => {
    const hostPort = await serve("Metro");
    const reversed = await ada.tool("reversePort", { ...android, devicePort: 8081, hostPort });
    expect(reversed).toMatchObject({ hostPort, message: expect.stringContaining(`your port ${hostPort}`) });
    expect((await ada.tool("getNetwork", android)).reversed).toEqual([{ devicePort: 8081, hostPort }]);
    expect((await farm.linux.tool("getNetwork")).reversed[0].hostPort).not.toBe(hostPort);
    expect(await phone.dial(phone.deviceId, 8081)).toBe("Metro");
    expect(
      (await ada.tool("reversePort", { ...android, devicePort: 8082, hostPort: await sparePort() })).warning,
    ).toContain("Nothing listens");
    await ada.tool("removeReversePort", { ...android, devicePort: 8081 });
    expect(await phone.dial(phone.deviceId, 8081)).toBe(null);
  });

  describe("on an iOS device that is not known to be one when the plan is read", () => {
    const own = { sessionUuid: "second" };
    const run = (steps, variables, ios) =>
      ada.tool("executePlan", {
        ...own,
        keepSession: true,
        planContent: JSON.stringify({ name: "By platform", steps }),
        environment: { name: "dev", variables, ios: { variables: ios } },
      });
    /** What the device is told at one of its reversed ports. */
    async function dial(port: number) {
      const { reversed } = await farm.small.tool("getNetwork", { deviceId: "virtual-2" });
      return text(connect(reversed.find(({ devicePort }) => devicePort === port).hostPort, "127.0.0.1"));
    }
    beforeAll(() => ada.call("daemon/acquireSession", { sessionId: "second", deviceId: "small/virtual-2" }));
    afterAll(() => ada.call("daemon/releaseSession", { sessionId: "second" }));

    it("reverses the port that the environment names for iOS", async () => {
      const [common, forIos] = [await serve("common"), await serve("iOS")].map((port) => ({ PORT: `${port}` }));
      await run([{ tool: "reversePort", devicePort: 8081, hostPort: `\${PORT}` }], common, forIos);
      expect(await dial(8081)).toBe("iOS");
    });

    it("reverses a port in a critical section, and one whose later step did not run", async () => {
      const reversal = async (devicePort, answer) => ({
        tool: "reversePort",
        devicePort,
        hostPort: await serve(answer),
      });
      await ada.tool("criticalSection", {
        ...own,
        lock: "l",
        deviceCount: 1,
        steps: [await reversal(8082, "section")],
      });
      const failing = { tool: "expect", type: "elementVisible", text: "Nothing like this", timeout: 0 };
      const steps = [await reversal(8083, "first"), failing, await reversal(8083, "never")];
      expect(await run(steps, {}, {})).toMatchObject({ code: "plan_failed" });
      expect([await dial(8082), await dial(8083)]).toEqual(["section", "first"]);
    });

    it("sends the files that the environment names for iOS", async () => {
      const filesFor = (name) => ({ SEED: place("seed.txt", name), SHOT: place(`${name}.png`) });
      const [common, forIos] = [filesFor("common"), filesFor("iOS")];
      const destination = place("back.txt");
      const steps = [
        { tool: "pushFile", appId, source: `\${SEED}`, path: "chosen.txt" },
        { tool: "pullFile", appId, path: "chosen.txt", destination },
        { tool: "screenshot", path: `\${SHOT}` },
      ];
      await run(steps, common, forIos);
      expect(readFileSync(destination, "utf8")).toBe("iOS");
      expect([common.SHOT, forIos.SHOT].map(existsSync)).toEqual([false, true]);
    });
  });

  it("serves AutoMobile's resources and IDE methods", async () => {
    const deviceId = "small/virtual-3";
    const read = async (rest) =>
      (await ada.call("resources/read", { uri: `automobile:${rest.replace("ID", encodeURIComponent(deviceId))}` }))
        .contents[0];
    await ada.call("ide/setKeyValue", {
      deviceId,
      appId,
      fileName: "farm",
      key: "deviceId",
      value: "virtual-3",
      type: "STRING",
    });
    expect(JSON.parse((await read(`devices/ID/storage/${appId}/farm/entries`)).text).entries).toMatchObject([
      { key: "deviceId", value: "virtual-3" },
    ]);
    await ada.tool("launchApp", { deviceId, appId });
    expect(JSON.parse((await read("devices/ID/apps")).text)).toMatchObject({ deviceId, foregroundApp: appId });
    expect(JSON.parse((await read("observation/ID/latest")).text)).toMatchObject({ deviceId, activeWindow: { appId } });
    await ada.tool("observe", { deviceId: "small/virtual-2" });
    expect(JSON.parse((await read("observation/latest")).text)).toMatchObject({ deviceId: "small/virtual-2" });
    expect(await read("observation/latest/screenshot")).toMatchObject({ mimeType: "image/png" });
  });

  it("refuses by name what cannot work from afar", async () => {
    const unsupported = (words) => ({ code: "unsupported", message: expect.stringMatching(words) });
    await expect(ada.tool("debugServer", { ...ios, action: "status" })).rejects.toMatchObject(
      unsupported(/^debugServer cannot .* on mac itself/),
    );
    await expect(ada.tool("testApp", { ...ios, path: builds.xcode().folder })).rejects.toMatchObject(
      unsupported(/cannot run tests .* another host/),
    );
    await expect(ada.tool("startBackup", { deviceId: `mac/${mac.deviceId}` })).rejects.toMatchObject(
      unsupported(/^startBackup cannot/),
    );
    await expect(ada.call("daemon/startTranscript", { sessionId: "ios" })).rejects.toMatchObject(
      unsupported(/startTranscript cannot/),
    );
  });
});

import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import sharp from "sharp";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { parse } from "yaml";
import { ownDaemon, startDaemon } from "../../rig/daemon.js";
import { appOf, box, text } from "../../rig/screens.js";
import { APP, launch, linger, planOf, signIn } from "../plans/rig.js";

let daemon;
beforeAll(async () => {
  daemon = await startDaemon({ virtual: 2, config: { logLevel: "debug" } });
});
afterAll(() => daemon.stop());

/** Runs work on a lease of its own, with a `tool` that names it. */
async function leased(sessionId: string, work, terms = {}, on = daemon) {
  await on.call("daemon/acquireSession", { sessionId, ...terms });
  try {
    await work((name: string, args = {}) => on.tool(name, { ...args, sessionUuid: sessionId }));
  } finally {
    await on.call("daemon/releaseSession", { sessionId });
  }
}
const historyOf = (sessionUuid: string, more = {}, on = daemon) => on.tool("getHistory", { sessionUuid, ...more });
const refOf = (outline: string, name: string) =>
  outline
    .split("\n")
    .findLast((line) => line.includes(`: ${name}`))
    .match(/e\d+/)[0];
const filesIn = (folder: string) =>
  readdirSync(folder, { recursive: true })
    .map((name) => join(folder, String(name)))
    .filter((path) => statSync(path, { throwIfNoEntry: false })?.isFile());

describe("the history", () => {
  test("keeps arguments, waits, timing and outcome after the release, without captures", async () => {
    await leased("plain", async (tool) => {
      await tool("launchApp", { appId: APP, clearAppData: true });
      await tool("tapOn", { text: "Nowhere", searchUntil: { duration: 1000 } });
      await tool("tapOn", { elementId: "email" });
    });
    const { history, calls } = await historyOf("plain");
    expect(history).toMatchObject({ callCount: 3, failureCount: 1, ending: "released", traced: false });
    expect(calls[1]).toMatchObject({
      number: 2,
      args: { text: "Nowhere" },
      success: false,
      code: "element_not_found",
      waits: [{ text: 'waiting for "Nowhere" to appear' }],
    });
    expect(calls[1].durationMs).toBeGreaterThan(900);
    expect(calls[2]).toMatchObject({ success: true, target: { id: "email" }, touches: [[expect.any(Object)]] });
    expect(calls[2]).not.toHaveProperty("after");
  });

  test("pages, and tells an id's leases apart", async () => {
    for (const count of [3, 1]) {
      await leased("reused", async (tool) => {
        for (let made = 0; made < count; made++) await tool("snapshot");
      });
    }
    const newest = await daemon.tool("listHistories", { sessionUuid: "reused", limit: 1 });
    const older = await daemon.tool("listHistories", { sessionUuid: "reused", cursor: newest.nextCursor });
    expect([...newest.histories, ...older.histories].map(({ callCount }) => callCount)).toEqual([1, 3]);
    const first = await historyOf("reused", { historyId: older.histories[0].historyId, limit: 2 });
    const second = await historyOf("reused", { cursor: first.nextCursor });
    expect([...first.calls, ...second.calls].map(({ number }) => number)).toEqual([1, 2, 3]);
    expect(second).not.toHaveProperty("nextCursor");
    await expect(historyOf("never")).rejects.toMatchObject({ code: "session_not_found" });
    await expect(historyOf("reused", { cursor: newest.nextCursor })).rejects.toMatchObject({ code: "invalid_params" });
  });

  test("goes on across a restart, and is bounded for a lease and for all", async () => {
    const own = await ownDaemon({ virtual: 1 });
    await own.tool("tapAt", { x: 1, y: 1, sessionUuid: "long" });
    await own.restart();
    for (let batch = 0; batch < 24; batch++) {
      await Promise.all(Array.from({ length: 50 }, () => own.tool("tapAt", { x: 1, y: 1, sessionUuid: "long" })));
    }
    const { history, calls } = await historyOf("long", { limit: 5000 }, own);
    expect([history.callCount, calls.length, calls[0].number]).toEqual([1201, 1000, 202]);
    expect((await own.tool("exportPlan", { sessionUuid: "long" })).warnings[0]).toContain("201 earlier calls");
    await own.call("daemon/releaseSession", { sessionId: "long" });

    const url = `handset-sample://items?${"x".repeat(15_000)}`;
    for (const sessionId of ["bulky-1", "bulky-2"]) {
      const fill = async (tool) => {
        for (let made = 0; made < 300; made++) await tool("openLink", { url });
      };
      await leased(sessionId, fill, {}, own);
    }
    expect((await own.tool("listHistories")).histories.map(({ sessionId }) => sessionId)).toEqual(["bulky-2"]);
  });
});

describe("a trace", () => {
  test("of a plan has each step's tree and picture, and the logs and crash report of its failure", async () => {
    const trouble = { tool: "openLink", url: "handset-sample://trouble" };
    const steps = [...signIn(), trouble, { tool: "tapOn", text: "Appears late" }, { tool: "tapOn", text: "Crash" }];
    const planContent = planOf([...steps, { tool: "tapOn", text: "Freeze", label: "Go on" }]);
    const { sessionUuid, failedStep } = await daemon.tool("executePlan", { planContent });
    expect(failedStep.code).toBe("app_crashed");
    const { history, calls, captures } = await historyOf(sessionUuid, { captures: true });
    expect(history).toMatchObject({ traced: true, plan: { name: "test", success: false } });
    for (const { before, after } of calls) {
      for (const id of [before, after]) expect(Object.keys(captures[id])).toEqual(["screen", "picture"]);
    }
    expect(JSON.stringify(captures[calls[4].action].screen)).toContain("Appears late");
    expect(calls.at(-1).step).toMatchObject({ index: 6, label: "Go on" });
    const { logs, crashes } = captures[calls.at(-1).evidence];
    expect(logs.map(({ message }) => message)).toContain("Signed in as ada@example.com");
    expect(crashes).toMatchObject([{ report: expect.stringContaining("The Crash button was tapped") }]);
  });

  test("of a plan gives the checks of one screen one picture, and a failure its own", async () => {
    const [{ deviceId }] = (await daemon.tool("listDevices")).devices;
    await daemon.tool("launchApp", { appId: APP, clearAppData: true, deviceId });
    await daemon.call("virtual/received", { deviceId, clear: true });
    const checks = ["Sign in", "Email", "Password", "Nowhere"].map((text) => ({ tool: "waitFor", text, timeout: 0 }));
    await daemon.tool("executePlan", { planContent: planOf(checks), deviceId, sessionUuid: "checks" });
    const { calls, captures } = await historyOf("checks", { captures: true });
    expect(calls.map(({ after }) => "picture" in captures[after])).toEqual([true, true, true, true]);
    const { operations } = await daemon.call("virtual/received", { deviceId });
    expect(operations).toMatchObject({ readScreen: 4, screenshot: 2 });
  });

  test("of a plan that ran out of time shows where it was", async () => {
    const args = { planContent: planOf([launch, linger]), sessionUuid: "slow" };
    await expect(daemon.tool("executePlan", args, { timeoutMs: 4000 })).rejects.toThrow(/step 2, waitFor: waiting for/);
    await expect.poll(async () => (await historyOf("slow")).history.ending, { timeout: 20_000 }).toBe("released");
    expect((await historyOf("slow")).calls).toMatchObject([{}, { code: "timeout", evidence: expect.any(String) }]);
  });

  test("keeps within the artifacts' cap by dropping its oldest captures", async () => {
    const maxMegabytes = 0.02;
    const pages = Array.from({ length: 8 }, (_, n) => `page${n}`);
    const small = (page: string) => ({
      capture: { width: 100, height: 200, rotation: 0, roots: [text(page, box(0, 50, 100, 80))] },
    });
    const app = appOf(Object.fromEntries(pages.map((page) => [page, small(page)])));
    const own = await ownDaemon({ virtual: 1, app, config: { artifacts: { maxMegabytes } } });
    const steps = pages.map((page) => ({ tool: "openLink", url: `test://${page}` }));
    const { sessionUuid } = await own.tool("executePlan", { planContent: planOf(steps) });
    const { calls, captures } = await historyOf(sessionUuid, { captures: true }, own);
    expect([calls[0].after in captures, calls[7].after in captures]).toEqual([false, true]);
    const sizes = filesIn(join(own.home, "artifacts")).map((path) => statSync(path).size);
    expect(sizes.reduce((sum, size) => sum + size)).toBeLessThan(maxMegabytes * 1024 * 1024);
  });
});

test("a password is in no file of the daemon's, even where the app shows and logs it", async () => {
  const [typed, pasted, mistyped] = ['s3cr"et $& wörd', "Pasted-Secret-9", "Never-Arrived-7"];
  const reveal = { button: "Reveal", tap: { set: { shown: "{{pin}}" }, log: "pin={{pin}}" } };
  const elements = [{ field: "PIN", id: "pin", password: true }, { text: "Is {{shown}}", id: "shown" }, reveal];
  const app = { appId: "dev.leaky", values: { shown: "" }, screens: { main: { elements } } };
  const own = await ownDaemon({ virtual: 1, app, config: { logLevel: "debug" } });
  const work = async (tool) => {
    await tool("launchApp", { appId: "dev.leaky" });
    await tool("inputText", { field: { text: "No such field" }, text: mistyped });
    await tool("inputText", { field: { elementId: "pin" }, text: typed });
    await tool("tapOn", { text: "Reveal" });
    expect((await tool("waitFor", { elementId: "shown", hasText: "Other", timeout: 0 })).error).toContain("s3cr");
    await tool("waitFor", { text: typed });
    await tool("clipboard", { action: "copy", text: pasted });
    await tool("clearText", { field: { elementId: "pin" } });
    await tool("clipboard", { action: "paste" });
    await tool("tapOn", { text: "Reveal" });
  };
  await leased("secret", work, { trace: true }, own);
  const { calls, captures } = await historyOf("secret", { captures: true }, own);
  expect(captures[calls[4].evidence].logs.at(-1).message).toBe("pin=••••••");
  const { planContent, parameters } = await own.tool("exportPlan", { sessionUuid: "secret" });
  expect(parameters).toEqual(["pin", "clipboard"]);

  const { picture } = captures[calls[2].after];
  const jpeg = sharp(Buffer.from(picture.jpeg, "base64"));
  const [{ width }, data] = [await jpeg.metadata(), await jpeg.ensureAlpha().raw().toBuffer()];
  const { left, top, bottom } = calls[2].target.bounds;
  const scale = width / picture.width;
  const row = Math.round(((top + bottom) / 2) * scale) * width + Math.round(left * scale);
  const reds = Array.from({ length: 150 }, (_, x) => data[(row + 10 + x) * 4]);
  expect(Math.max(...reds) - Math.min(...reds)).toBeLessThan(12);

  await own.kill("SIGTERM");
  for (const content of [planContent, ...filesIn(own.home).map((path) => readFileSync(path, "utf8"))]) {
    for (const secret of ["s3cr", pasted, mistyped]) expect(content.includes(secret)).toBe(false);
  }
});

test("a short password is masked where it is a whole argument or is quoted, and nowhere else", async () => {
  const expectations = [{ type: "elementVisible", selector: { elementId: "password" }, text: "ign", timeout: 0 }];
  const steps = [launch, { tool: "inputText", field: { elementId: "password" }, text: "ign", expectations }];
  const { error } = await daemon.tool("executePlan", { planContent: planOf(steps), sessionUuid: "short" });
  expect(error).toContain('showing "••••••"');
  const stored = JSON.stringify(await historyOf("short", { captures: true }));
  expect(stored).not.toMatch(/\bign\b/);
  expect(stored).toContain("Sign in");
});

test("the keys that are tapped into a password field are not kept", async () => {
  await leased("keys", async (tool) => {
    await tool("launchApp", { appId: APP, clearAppData: true });
    for (const elementId of ["email", "password"]) {
      await tool("tapOn", { elementId });
      const { bounds } = await tool("keyboard", { action: "detect" });
      expect((await tool("tapAt", { x: 40, y: bounds.top + 50 })).success).toBe(true);
    }
  });
  const { calls } = await historyOf("keys");
  expect(calls[3].args.x).toBe(40);
  expect(JSON.stringify(calls[6])).not.toMatch(/"x"|Tapped|bounds/);
});

describe("exportPlan", () => {
  test("gives a plan that replays, with selectors for refs and points and a parameter for the password", async () => {
    await leased("agent", async (tool) => {
      const { outline } = await tool("launchApp", { appId: APP, clearAppData: true, report: "snapshot" });
      await tool("inputText", { field: { ref: refOf(outline, "Email") }, text: `no \${markup}` });
      await tool("inputText", { field: { ref: refOf(outline, "Password") }, text: "handset" });
      await tool("tapOn", { text: "Nowhere", searchUntil: { duration: 0 } });
      const { element } = await tool("waitFor", { ref: refOf(outline, "Sign in") });
      const { left, top } = element.bounds;
      await tool("tapAt", { x: left + 20, y: top + 20 });
      const list = await tool("snapshot");
      await tool("swipeOn", { direction: "up", lookFor: { text: "Item 40" } });
      await tool("swipeOn", { direction: "down", lookFor: { ref: refOf(list.outline, "Item 2") } });
      await tool("tapOn", { ref: refOf((await tool("snapshot")).outline, "Item 2") });
      await tool("expect", { type: "elementVisible", text: "Add to basket" });
      await tool("tapAt", { x: 1, y: 1 });
    });
    const exported = await daemon.tool("exportPlan", { sessionUuid: "agent", planName: "buy" });
    expect(parse(exported.planContent)).toEqual({
      name: "buy",
      platform: expect.any(String),
      exact: true,
      parameters: { password: null },
      steps: [
        launch,
        { tool: "inputText", field: { elementId: "email" }, text: `no $\${markup}` },
        { tool: "inputText", field: { elementId: "password" }, text: `\${password}` },
        { tool: "waitFor", elementId: "sign-in" },
        { tool: "tapOn", elementId: "sign-in" },
        { tool: "swipeOn", direction: "up", lookFor: { text: "Item 40" } },
        { tool: "swipeOn", direction: "down", lookFor: { text: "Item 2" } },
        { tool: "tapOn", text: "Item 2" },
        { tool: "expect", type: "elementVisible", text: "Add to basket" },
        { tool: "tapAt", x: 1, y: 1 },
      ],
    });
    expect(exported.warnings).toEqual([expect.stringContaining("it failed"), expect.stringContaining("coordinates")]);
    const replay = (parameters?) => daemon.tool("executePlan", { ...exported, parameters, trace: false });
    expect((await replay()).error).toContain("the parameter password has no value");
    expect(await replay({ password: "handset" })).toMatchObject({ success: true, executedSteps: 10 });
  });

  test("turns a swipe that scrolls the list as swipeOn would into swipeOn, and keeps the points of others", async () => {
    await leased("swiper", async (tool) => {
      for (const { tool: name, ...args } of signIn()) await tool(name, args);
      const { x1, y1, x2, y2 } = await tool("swipeOn", { direction: "up", report: "snapshot" });
      await tool("swipeAt", { x1, y1, x2, y2, duration: 600, report: "snapshot" });
      await tool("swipeAt", { x1, y1, x2, y2: y1 - 100, report: "snapshot" });
      await tool("swipeAt", { x1, y1, x2: 10, y2: y1 });
    });
    const { steps } = parse((await daemon.tool("exportPlan", { sessionUuid: "swiper" })).planContent);
    const kept = expect.objectContaining({ tool: "swipeAt" });
    expect(steps.slice(-3)).toEqual([{ tool: "swipeOn", direction: "up", speed: "slow" }, kept, kept]);
  });

  test("keeps a plan's devices and critical sections", async () => {
    const section = {
      tool: "criticalSection",
      lock: "meet",
      deviceCount: 2,
      steps: [{ tool: "homeScreen", device: "B" }],
    };
    const steps = [{ ...launch, device: "A", label: "Open" }, section];
    const planContent = planOf(steps, { devices: ["A", "B"] });
    await daemon.tool("executePlan", { planContent, sessionUuid: "pair", cleanupAppId: APP, trace: false });
    const plan = parse((await daemon.tool("exportPlan", { sessionUuid: "pair" })).planContent);
    expect(plan).toMatchObject({ devices: [{ label: "A" }, { label: "B" }], steps });
  });
});

import { afterAll, afterEach, beforeAll, expect, it } from "vitest";
import { ownDaemon, startDaemon } from "../../rig/daemon.js";

const SAMPLE = "dev.handset.sample";
let daemon;
beforeAll(async () => {
  daemon = await startDaemon({ virtual: 1 });
});
afterAll(() => daemon.stop());
afterEach(async () => {
  const { sessions } = await daemon.call("daemon/listSessions");
  for (const { sessionId } of sessions) await daemon.call("daemon/releaseSession", { sessionId });
});

const handset = (...words) => daemon.cli(words);
const open = (page) => daemon.tool("openLink", { url: `handset-sample://${page}` });

it("checks the screen with expect", async () => {
  await open("settings");
  expect(await handset("expect", "Notifications", "--state", "checked")).toMatchObject({ exitCode: 0 });
  expect(await handset("expect", "id=analytics", "--state", "checked", "--timeout", "1ms")).toMatchObject({
    exitCode: 1,
    stderr: expect.stringContaining("to be checked"),
  });
  expect(await handset("expect", "e3")).toMatchObject({ exitCode: 2, stderr: expect.stringContaining("no ref") });
});

it("scrolls towards what is below, and goes back", async () => {
  await open("items");
  const scrolled = await handset("scroll", "--report", "snapshot");
  expect(scrolled.stdout).toMatch(/Item 1\d/);
  expect(scrolled.stdout).not.toMatch(/Item 1\b/);
  await daemon.tool("tapOn", { text: "Settings" });
  expect((await handset("back", "--report", "snapshot")).stdout).toContain("heading: Items");
});

it("does not wait with --wait 0", async () => {
  await open("trouble");
  const { stderr } = await handset("tap", "Nowhere", "--wait", "0", "--session", "impatient", "--json");
  expect(JSON.parse(stderr).code).toBe("element_not_found");
  const { calls } = await daemon.tool("getHistory", { sessionUuid: "impatient" });
  expect(calls[0].args).toMatchObject({ searchUntil: { duration: 0 } });
});

it("takes a choice in any letter case", async () => {
  await handset("prefs", "set", SAMPLE, "settings", "launches", "3", "--type", "int", "--platform", "Android");
  const { entries } = await daemon.tool("getKeyValues", { appId: SAMPLE, fileName: "settings", key: "launches" });
  expect(entries).toMatchObject([{ type: "INT", value: "3" }]);
});

it("describes a command within a group", async () => {
  expect((await handset("help", "location", "route")).stdout).toMatch(/^Usage: handset location route /);
  expect(await handset("help", "location", "rout")).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining("`handset help location`"),
  });
});

it("says once that it waits in line, with no terminal", async () => {
  const { sessionId } = await daemon.call("daemon/acquireSession");
  const waiter = handset("acquire");
  await new Promise((resolve) => waiter.stderr.once("data", resolve));
  await daemon.call("daemon/releaseSession", { sessionId });
  const { stdout, stderr } = await waiter;
  expect(stdout).toMatch(/^\S+$/);
  expect(stderr.split("\n")).toEqual([expect.stringMatching(/^waiting in line/), expect.stringMatching(/^Leased /)]);
});

it("warns of the empty HANDSET_SESSION that a failed acquire leaves", async () => {
  const { exitCode, stderr } = await daemon.cli(["home"], { env: { HANDSET_SESSION: "" } });
  expect([exitCode, stderr]).toEqual([0, expect.stringContaining("HANDSET_SESSION is empty")]);
});

it("leases for a session that it has not seen, and says so once", async () => {
  const first = await handset("snapshot", "--session", "typo");
  expect(first.stderr).toMatch(/^There was no session "typo", so it leased .*virtual-1.*`handset release typo`/);
  expect(await handset("snapshot", "--session", "typo")).toMatchObject({ exitCode: 0, stderr: "" });
});

it("refuses the released session that a shell still names, with the cure", async () => {
  const env = { HANDSET_SESSION: (await handset("acquire")).stdout };
  expect((await daemon.cli(["release"], { env })).stderr).toContain("`unset HANDSET_SESSION`");
  const { exitCode, stderr } = await daemon.cli(["snapshot"], { env });
  expect([exitCode, stderr]).toEqual([5, expect.stringMatching(/HANDSET_SESSION/)]);
  expect(stderr).toContain("handset acquire");
});

it("warns of a partial match on stderr, and refuses it with --exact", async () => {
  await open("settings");
  const loose = await handset("wait", "feedback");
  expect([loose.exitCode, loose.stderr]).toEqual([0, expect.stringMatching(/^warning: .*Send feedback/)]);
  expect((await handset("tap", "feedback", "--exact", "--wait", "0")).exitCode).toBe(1);
  expect((await handset("scroll", "--look-for", "feedback", "--exact")).exitCode).toBe(1);
  expect((await handset("scroll", "--look-for", "Send feedback", "--exact")).exitCode).toBe(0);
  for (const name of ["type", "clear-text", "drag", "pinch", "observe", "expect"]) {
    expect((await handset("help", name)).stdout).toContain("--exact");
  }
});

it("says why a platform has no devices", async () => {
  const env = { ADB_SERVER_SOCKET: `localfilesystem:${daemon.folder}/no-adb` };
  const bare = await ownDaemon({
    env,
    config: { android: {}, programs: { adb: "/nowhere/adb", emulator: "/nowhere/emulator" } },
  });
  const { problems } = await bare.tool("listDevices");
  expect(problems[0]).toContain("adb");
  expect(await bare.cli(["devices"])).toMatchObject({ stdout: "", stderr: expect.stringContaining(problems[0]) });
});

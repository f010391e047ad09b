import { afterAll, beforeAll, expect, test } from "vitest";
import { startDaemon } from "../../rig/daemon.js";
import { linger, planOf, sessionsOf } from "./rig.js";

let daemon;
beforeAll(async () => {
  daemon = await startDaemon({ virtual: 2 });
});
afterAll(() => daemon.stop());

const repeated = (count: number, step: string) => `name: long\nsteps:\n${`  - ${step}\n`.repeat(count)}`;
const execute = (planContent: string, more = {}, envelope = {}) =>
  daemon.tool("executePlan", { planContent, trace: false, ...more }, envelope);

test("other clients are answered between the steps of a long plan, and can stop it", async () => {
  const other = await daemon.connect();
  await other.call("daemon/subscribe", { topics: ["call"] });
  const running = execute(repeated(5000, "tool: snapshot"), { sessionUuid: "long" });
  await other.until(({ method }) => method === "call");
  await other.call("daemon/releaseSession", { sessionId: "long" });
  const { executedSteps, failedStep } = await running;
  expect([executedSteps < 5000, failedStep.code]).toEqual([true, "session_ended"]);
});

test("a plan whose steps never wait still ends at its deadline", async () => {
  await expect(execute(repeated(400, "tool: snapshot"), {}, { timeoutMs: 5 })).rejects.toMatchObject({
    code: "timeout",
  });
  await expect.poll(() => sessionsOf(daemon)).toEqual([]);
});

test("a large plan's mistakes have their places, and one of too many steps is refused", async () => {
  const wrong = await execute(`${repeated(1000, "tool: snapshot")}  - { tool: tapOn, txet: OK }\n`);
  expect(wrong).toMatchObject({
    code: "plan_failed",
    executedSteps: 0,
    mistakes: [{ line: 1003, key: "steps[1000].txet" }],
  });
  expect((await execute(repeated(5001, "tool: snapshot"))).error).toContain("at most 5000 items, found 5001");
});

test("a large critical section runs", async () => {
  const steps = Array(600).fill({ tool: "getLocation" });
  const result = await daemon.tool("criticalSection", { deviceId: "virtual-1", lock: "a", deviceCount: 1, steps });
  expect(result).toMatchObject({ success: true, executedSteps: 600 });
});

test("the same call without a session is refused while the first runs, and runs once that has ended", async () => {
  const args = { planContent: planOf([{ tool: "tapAt", x: 5, y: 600 }, linger]), platform: "android", trace: false };
  const [retrying, watching] = await Promise.all([daemon.connect(), daemon.connect()]);
  await watching.call("daemon/subscribe", { topics: ["call"] });
  const taps = () => watching.notifications.filter(({ params }) => params.tool === "tapAt").length;
  for (const id of ["first", "second"]) {
    const before = taps();
    const running = daemon.request("tools/call", { name: "executePlan", arguments: args }, { id });
    await expect.poll(taps).toBe(before + 1);
    await expect(retrying.tool("executePlan", args)).rejects.toMatchObject({
      code: "session_conflict",
      message: expect.stringMatching(/^plan execution in progress/),
    });
    await daemon.call("daemon/cancel", { requestId: id });
    await running;
  }
  expect(taps()).toBe(2);
});

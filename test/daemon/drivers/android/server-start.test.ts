import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { ServerFailures } from "../../../../daemon/drivers/android/server/failures.js";
import { systemClock } from "../../../../daemon/runtime/clock.js";
import { describeWith } from "../../../rig/needs.js";
import { makeScratch } from "../../../rig/paths.js";
import { quietContext, shareAndroid, startAndroid } from "./harness.js";

const MINUTE = 60_000;
const start = (answer: object, times = 1) => ({ commands: [{ match: "^am instrument", times, ...answer }] });
const crash = { stdout: "INSTRUMENTATION_RESULT: shortMsg=Process crashed.\nINSTRUMENTATION_CODE: 0\n" };

describeWith(["adb"], "starting the on-device server", () => {
  const android = shareAndroid();

  it.each([
    ["it crashed", start(crash)],
    ["the device did not know it yet", { serverUnlistedFor: 2 }],
  ])("tries again after %s", async (_cause, faults) => {
    await android.rig.stopServer(android.deviceId);
    await android.fault(faults);
    await android.act("snapshot");
    expect((await android.state()).serverRunning).toBe(true);
    expect((await android.listed()).automation).toEqual({ path: "on-device server" });
  });

  it("gives each of two attempts the time that the config says", async () => {
    const { act, trace, listed } = await startAndroid({
      devices: [{ faults: start({ hang: true }, 2) }],
      android: { fastPath: { startSeconds: 1.5 } },
    });
    await act("snapshot");
    expect((await listed()).automation.reason).toContain("timed out after 1500 ms");
    expect((await trace()).calls.filter((call) => call.includes("log.tag.appium S"))).toHaveLength(2);
  });
});

it("remembers a failure that may pass for minutes, one that recurs for longer, and a refusal for a day", () => {
  let now = 0;
  const setup = { clock: { ...systemClock, now: () => now }, log: quietContext().log };
  const folder = makeScratch("failures");
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const path = join(folder, "failures.json");
  const lasts = (device: string, mayPass: boolean) => {
    new ServerFailures(path, setup).remember(device, "It failed.", { mayPass });
    const [since, reread] = [now, new ServerFailures(path, setup)];
    while (reread.reasonFor(device)) now += MINUTE;
    return (now - since) / MINUTE;
  };
  expect([lasts("slow", true), lasts("slow", true), lasts("full", false), lasts("full", true)]).toEqual([
    5, 20, 1440, 1440,
  ]);
  expect(lasts("slow", true)).toBe(5);
});

import { afterAll, afterEach, beforeAll, expect, it } from "vitest";
import { CHECKS, runCheck, subjectOf } from "../../client/cli/selftest/index.js";
import { connect } from "../../client/library/index.js";
import { ANDROID, describeTargets, IOS } from "../rig/targets.js";

/** Gives a way to run one check. `after` hears of each tool that it calls, and how often it has. */
function checksOn(on) {
  let client;
  let lease;
  beforeAll(async () => {
    client = await connect({ socketPath: on.daemon.socketPath });
    lease = await client.acquire({ deviceId: on.deviceId });
  });
  afterAll(() => client?.close());
  return async (
    name: RegExp,
    { after = (_tool: string, _times: number): unknown => undefined, signal = undefined } = {},
  ) => {
    const subject = await subjectOf(client, lease, { patienceMs: 300, pollMs: 10, signal });
    const tool = subject.tool.bind(subject);
    const called = [];
    subject.tool = async (toolName, args) => {
      const answer = await tool(toolName, args);
      called.push(toolName);
      await after(toolName, called.filter((each) => each === toolName).length);
      return answer;
    };
    return runCheck(
      CHECKS.find((check) => name.test(check.name)),
      subject,
    );
  };
}

const failed = (reason: RegExp) => ({ status: "failed", reason: expect.stringMatching(reason) });

describeTargets(
  "the selftest, when an Android device misbehaves",
  (on) => {
    const run = checksOn(on);
    const fault = (faults) => on.rig.fault(on.deviceId, faults);
    const faultAfter = (name: string, times: number, faults) => ({
      after: (tool, calls) => tool === name && calls === times && fault(faults),
    });
    const ignoring = (match: string) => ({ commands: [{ match, stdout: "Complete\n" }] });
    const captions = () => on.rig.play(on.deviceId, "apps.front.get", "captions");
    afterEach(() =>
      fault({ tapsLowerBy: null, picturesUpsideDown: null, commands: null, capture: null, refusesSetText: null }),
    );

    it("fails a tap that lands elsewhere in landscape, and turns the device back", async () => {
      await fault({ tapsLowerBy: 400 });
      expect(await run(/other landscape/)).toMatchObject(failed(/tap reached the search field/));
      expect((await on.rig.state(on.deviceId)).screen.rotation).toBe(0);
    });

    it("fails a screenshot that is upside down", async () => {
      await fault({ picturesUpsideDown: true });
      expect(await run(/to landscape/)).toMatchObject(failed(/upside down/));
    });

    it("fails keys that are lost", async () => {
      await fault({ refusesSetText: true, ...ignoring("input text") });
      expect(await run(/by keys/)).toMatchObject({ status: "failed", code: "text_mismatch" });
    });

    it("fails a tap that opens the next row after a scroll", async () => {
      const result = await run(/after a scroll/, faultAfter("swipeOn", 2, { tapsLowerBy: 150 }));
      expect(result).toMatchObject(failed(/page of the row that was named/));
    });

    it("fails a switch that does not move", async () => {
      await fault({ tapsLowerBy: 600 });
      expect(await run(/switch/)).toMatchObject(failed(/still off/));
    });

    it("puts the switch back when it is interrupted", async () => {
      const interrupt = new AbortController();
      const after = async (tool) => {
        if (tool !== "tapOn") return;
        expect(await captions()).toBe("true");
        interrupt.abort();
      };
      expect(await run(/switch/, { after, signal: interrupt.signal })).toMatchObject({ status: "failed" });
      expect([interrupt.signal.aborted, await captions()]).toEqual([true, "false"]);
    });

    it("fails a toast and an alert that are never seen", async () => {
      await fault(ignoring("am start -W -a android.settings"));
      expect(await run(/toast/)).toMatchObject(failed(/never showed a toast/));
      expect(await run(/alert/)).toMatchObject(failed(/never showed an alert/));
    });

    it("fails an alert that takes no answer", async () => {
      await fault({ tapsLowerBy: -110 });
      expect(await run(/alert/)).toMatchObject(failed(/never lost the alert/));
    });

    it("fails an alert that covers nothing", async () => {
      const node = (text: string, top: number, id = "") =>
        `<node package="com.android.settings" class="android.widget.Button" text="${text}" resource-id="${id}" ` +
        `clickable="true" enabled="true" bounds="[0,${top}][1080,${top + 200}]" />`;
      const rows = ["One", "Two", "Three", "Four", "Five"].map((text, at) => node(text, 300 + at * 300)).join("");
      const window = `<node package="com.android.settings" class="android.widget.FrameLayout" bounds="[0,0][1080,2400]">`;
      const capture = `<hierarchy rotation="0">${window}${rows}${node("OK", 2000, "android:id/button1")}</node></hierarchy>`;
      await fault({ capture });
      expect(await run(/alert/)).toMatchObject(failed(/It succeeded, and should have failed/));
    });
  },
  { targets: [ANDROID] },
);

describeTargets(
  "the selftest, when a simulator pastes other text",
  (on) => {
    const run = checksOn(on);

    it("fails typing by pasting, and passes typing by keys", async () => {
      await on.rig.set(on.deviceId, { otherPasteboard: "something else" });
      expect(await run(/by pasting/)).toMatchObject({ status: "failed" });
      expect(await run(/by keys/)).toMatchObject({ status: "passed" });
    });
  },
  { targets: [IOS] },
);

import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { CHECKS, runCheck, subjectOf } from "../../client/cli/selftest/index.js";
import { connect } from "../../client/library/index.js";
import { startDaemon } from "../rig/daemon.js";
import { CONTRACT_TARGETS, describeTargets, IOS_WITHOUT_COMPANION, IPHONE, NEWEST_IOS } from "../rig/targets.js";
import { sampleAppTests } from "./sample-app.js";
import { isBeyond } from "./skips.js";

/** The checks of `handset selftest`. One is only skipped where `maySkip` says so. */
function contract(on, maySkip: (name: string) => boolean, options = {}) {
  let client;
  let subject;
  beforeAll(async () => {
    client = await connect({ socketPath: on.daemon.socketPath });
    subject = await subjectOf(client, await client.acquire({ deviceId: on.deviceId }), options);
  }, 600_000);
  afterAll(() => client?.close());

  for (const check of CHECKS) {
    it(check.name, async ({ skip }) => {
      if (check.appliesTo?.(subject.device) === false) skip();
      const { status, reason } = await runCheck(check, subject);
      if (status === "skipped" && maySkip(check.name)) skip(reason);
      expect({ status, reason }).toEqual({ status: "passed" });
    });
  }
}

describeTargets(
  "the driver contract",
  (on) => {
    // record.test.ts runs the checks on this one, as selftest.test.ts does on a virtual iPhone and a phone.
    // A simulator's WebDriverAgent is the phone's.
    if (![NEWEST_IOS, IPHONE, IOS_WITHOUT_COMPANION].some(({ name }) => name === on.name)) {
      describe("with the built-in apps", () => contract(on, (name) => isBeyond(on, name), { pollMs: 10 }));
    }
    describe("with the sample app", () => sampleAppTests(on));
  },
  { targets: CONTRACT_TARGETS },
);

const realDevice = process.env.HANDSET_TEST_DEVICE;

describe.runIf(realDevice)("the driver contract, on the device that HANDSET_TEST_DEVICE names", () => {
  const on = { deviceId: realDevice };
  beforeAll(async () => {
    // The machine's own tools and devices, but still a socket and a home of the test's own.
    const theirs = Object.entries(process.env).filter(([name]) => !/^(HANDSET_|AUTO_?MOBILE_)/.test(name));
    on.daemon = await startDaemon({ env: Object.fromEntries(theirs), config: { android: {}, ios: {} } });
  });
  afterAll(() => on.daemon?.stop());
  contract(on, () => true);
});

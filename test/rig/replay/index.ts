import { mkdirSync } from "node:fs";
import { CHECKS, runCheck, subjectOf } from "../../../client/cli/selftest/index.js";
import { recording } from "../../../client/cli/selftest/recording.js";
import { connect } from "../../../client/library/index.js";
import { ownSetPath } from "../../../daemon/drivers/ios/simulator/device-set.js";
import { startDaemon } from "../daemon.js";
import { replayAndroid } from "./android.js";
import { replayIos } from "./ios.js";
import { Script } from "./script.js";

/**
 * Runs the checks that a file of `handset selftest --record` has, on a fresh daemon whose device answers from it.
 * `unanswered` names each request that the file lacks.
 */
export async function replay(file: unknown, { patienceMs = 10_000 } = {}) {
  const { device, checks: recorded, exchanges } = recording.parse(file);
  const script = new Script(exchanges);
  const rig = await (device.platform === "android" ? replayAndroid : replayIos)(script);
  let daemon;
  let client;
  try {
    daemon = await startDaemon({ env: rig.env, config: rig.config });
    if (exchanges.some(({ request }) => request.includes(" --set SET "))) mkdirSync(ownSetPath(daemon.home));
    await daemon.call("daemon/refreshDevices");
    client = await connect({ socketPath: daemon.socketPath });
    const lease = await client
      .acquire({ deviceId: rig.deviceId, platform: device.platform }, { timeoutMs: 60_000 })
      .catch((error) => {
        throw new Error(`${error.message} The recording cannot answer: ${[...script.unanswered].join("; ")}`);
      });
    const subject = await subjectOf(client, lease, { patienceMs, pollMs: 10, picturesAreBlank: true });
    const checks = [];
    for (const check of CHECKS.filter(({ name }) => recorded.some((each) => each.name === name))) {
      checks.push(await runCheck(check, subject));
    }
    return { device: subject.device, checks, unanswered: [...script.unanswered] };
  } finally {
    await client?.close();
    await daemon?.stop();
    await rig.stop();
  }
}

/** What a replay must repeat of a report's checks. */
export const outcomesOf = (checks) => checks.map(({ name, status, code }) => ({ name, status, code }));

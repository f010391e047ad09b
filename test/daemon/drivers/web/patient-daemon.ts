import { LISTING_MS as CHROME_LISTING_MS } from "../../../../daemon/drivers/web/chrome/source.js";
import { OPEN_MS } from "../../../../daemon/drivers/web/pages.js";
import { ANSWER_MS } from "../../../../daemon/drivers/web/session.js";
import { LISTING_MS as WEBKIT_LISTING_MS } from "../../../../daemon/drivers/web/webkit/source.js";
import { startDaemon } from "../../../rig/daemon.js";
import { retime } from "../../../rig/retime.js";

const PATIENCE_MS = 25_000;

/** It waits longer for a page than a user's does, since on a loaded machine a browser can stall for seconds. */
export async function startPatientDaemon({ folder, env, config }) {
  const limits = [ANSWER_MS, OPEN_MS, CHROME_LISTING_MS, WEBKIT_LISTING_MS];
  const timers = retime(folder, Object.fromEntries(limits.map((ms) => [ms, PATIENCE_MS])));
  const daemon = await startDaemon({ config, nodeArgs: timers.nodeArgs, env: { ...env, ...timers.env } });
  return Object.assign(daemon, { timers });
}

import { shorten } from "../../../host/words.js";
import { messageOf } from "../../../protocol/errors.js";
import type { LogEntry } from "../../../protocol/models/diagnostics.js";
import type { Capture } from "../../../protocol/plan-history.js";
import type { DeviceCall } from "../../calls/call.js";
import type { Context } from "../../runtime/context.js";
import { MAX_TEXT } from "../entry.js";
import type { OpenHistory } from "../histories.js";
import { maskFreeText } from "../secrets.js";
import { maskMessage, maskRequest, withoutHeaders } from "../web-secrets.js";

const LOG_WINDOW_MS = 120_000;
const MAX_LOG_ENTRIES = 500;
const MAX_WEB_ENTRIES = 100;
const MAX_CRASHES = 3;
const MAX_REPORT = 200_000;

/** The app's recent logs, crash reports and web errors, from this lease's time on the device only. What is had in time is kept. */
export async function gatherEvidence(call: DeviceCall, history: OpenHistory, appId: string | undefined, ctx: Context) {
  const { device, info } = call;
  const { secrets, summary } = history;
  if (secrets.hasLost) {
    const cause = "the device was given a password before the daemon restarted, which could not be masked in them";
    return { problems: [`No logs or crash reports: ${cause}. Restart its app to have them again.`] };
  }
  const logs: LogEntry[] = [];
  const crashes: NonNullable<Capture["crashes"]> = [];

  async function readLogs(): Promise<void> {
    const since = Math.max(summary.startedAt, ctx.clock.now() - LOG_WINDOW_MS);
    for await (const entry of device.readLogs({ appId, since }, ctx)) {
      if (entry.time < since) continue;
      if (logs.push({ ...entry, message: shorten(secrets.mask(entry.message), MAX_TEXT) }) > MAX_LOG_ENTRIES)
        logs.shift();
    }
  }
  async function readCrashes(): Promise<void> {
    const found = await device.listCrashes({ appId, since: summary.startedAt }, ctx);
    const recent = found.filter(({ time }) => time >= summary.startedAt).sort((a, b) => b.time - a.time);
    for (const crash of recent.slice(0, MAX_CRASHES)) {
      const report = info.capabilities.includes("readCrash") ? await device.readCrash(crash.name, ctx) : "";
      crashes.push({ ...crash, report: shorten(secrets.mask(report), MAX_REPORT) });
    }
  }
  let web: Capture["web"];
  async function readWeb(): Promise<void> {
    const activity = await device.readWebActivity({ discover: false }, ctx);
    const messages = activity.messages.filter(({ level }) => level === "error").slice(-MAX_WEB_ENTRIES);
    const requests = activity.requests.filter((request) => request.failed).slice(-MAX_WEB_ENTRIES);
    problems.push(...activity.problems);
    if (messages.length + requests.length === 0) return;
    web = {
      messages: messages.map((message) => maskMessage(message, secrets)),
      requests: requests.map((request) => maskRequest(withoutHeaders(request), secrets)),
    };
  }

  const problems: string[] = [];
  const failed = (what: string) => (error: unknown) => problems.push(secrets.mask(`${what}: ${messageOf(error)}`));
  await Promise.all([
    info.capabilities.includes("readLogs") && readLogs().catch(failed("The logs are incomplete")),
    info.capabilities.includes("listCrashes") && readCrashes().catch(failed("The crash reports are incomplete")),
    info.capabilities.includes("readWebActivity") && readWeb().catch(failed("The web pages' errors are missing")),
  ]);
  return maskFreeText<Capture>({ logs, crashes, web, problems }, secrets);
}

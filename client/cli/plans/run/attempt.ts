import { isAbsolute, join, resolve } from "node:path";
import { pollUntil } from "../../../../host/poll.js";
import { type HandsetError, hasCode, messageOf, toHandsetError } from "../../../../protocol/errors.js";
import type { Environment } from "../../../../protocol/models/environment.js";
import type { ProgressReport } from "../../../library/connection.js";
import { fetchTrace, traceDocument } from "../../../web/trace/document.js";
import type { Cli } from "../../frame/cli.js";
import { asFileName } from "../../frame/file-names.js";
import { saveFile } from "../../frame/saving.js";
import type { Attempt, Job } from "./jobs.js";
import { testOf } from "./schedule.js";

export interface AttemptOptions {
  parameters: Record<string, string>;
  environment?: Environment;
  cleanup?: string;
  trace: boolean;
  saveTraces?: string;
}

/** How long a cancelled plan may take to clean up before its devices are taken from it. */
const WIND_DOWN_MS = 5000;

/** A cancelled plan is answered before the daemon has freed its devices, and the command must not end sooner. */
async function releaseDevices({ client, target }: Cli, { devices }: Job, sessionId: string): Promise<void> {
  const labelled = devices.flatMap(({ label }) => (label === undefined ? [] : `${sessionId}:${label}`));
  const ids = target.sessionUuid ? labelled : [sessionId, ...labelled];
  const options = { start: false, timeoutMs: WIND_DOWN_MS };
  const allEnded = async () => {
    const { sessions } = await client.request("daemon/listSessions", {}, options);
    return !sessions.some((session) => ids.includes(session.sessionId));
  };
  await pollUntil(allEnded, { everyMs: 50, timeoutMs: WIND_DOWN_MS });
  await Promise.all(ids.map((id) => client.request("daemon/releaseSession", { sessionId: id }, options)));
}

export async function saveTrace(
  cli: Cli,
  folder: string,
  name: string,
  sessionUuid: string,
): Promise<string | undefined> {
  const path = join(resolve(folder), `${asFileName(name, "plan")}-${asFileName(sessionUuid, "session")}.html`);
  try {
    await saveFile(
      path,
      await traceDocument(await fetchTrace(cli.client, { sessionUuid }, { signal: cli.signal })),
      true,
    );
    return path;
  } catch (error) {
    if (!cli.signal.aborted) cli.note(`warning: the trace of ${name} was not saved: ${messageOf(error)}`);
    return undefined;
  }
}

/** What a plan that passed and the details of one that failed have in common. */
type Answer = Partial<Pick<Attempt, "deviceId" | "executedSteps" | "skippedSteps" | "durationMs" | "failedStep">> & {
  warnings?: string[];
};

/** Runs a plan once. It does not throw: whatever went wrong is in what it gives. */
export async function attempt(
  cli: Cli,
  job: Job,
  sessionId: string,
  settings: AttemptOptions,
  onProgress: (progress: ProgressReport) => void,
): Promise<Attempt> {
  const { planContent, planPath, report } = job;
  const { parameters, environment, trace, cleanup, saveTraces } = settings;
  const { deviceId, platform, sessionUuid: held } = cli.target;
  const args = {
    ...{ planContent, planPath, parameters, environment, trace, deviceId, platform },
    ...{ sessionUuid: sessionId, keepSession: held !== undefined, testMetadata: testOf(job) },
    ...(cleanup !== undefined && { cleanupAppId: cleanup, cleanupClearAppData: true }),
  };
  let began: number | undefined;
  let failure: HandsetError | undefined;
  const follow = (progress: ProgressReport) => {
    if (progress.total !== undefined) began ??= performance.now();
    onProgress(progress);
  };
  const result: Answer = await cli.client
    .tool("executePlan", args, {
      signal: cli.signal,
      timeoutMs: cli.options.timeout,
      onProgress: follow,
      onLeased: cli.callOptions.onLeased,
    })
    .catch((error: unknown) => {
      failure = toHandsetError(error);
      return failure.details ?? {};
    });
  // Should the daemon be gone, the leases run out by themselves.
  if (hasCode(failure, "cancelled")) await releaseDevices(cli, job, sessionId).catch(() => {});

  const { deviceId: ranOn, executedSteps, skippedSteps, failedStep, warnings = [] } = result;
  const facts = { deviceId: ranOn, executedSteps, skippedSteps, failedStep };
  const durationMs = result.durationMs ?? (began === undefined ? 0 : Math.round(performance.now() - began));
  // Those about its files are known from its validation, and a retry repeats most of the others.
  report.warnings.push(...warnings.filter((each) => !isAbsolute(each) && !report.warnings.includes(each)));
  const ran = began !== undefined || facts.deviceId !== undefined;
  const outcome: Attempt = { success: !failure, sessionId: ran ? sessionId : undefined, durationMs, ...facts };
  if (!failure) return outcome;
  const tracePath =
    saveTraces && ran && !cli.signal.aborted ? await saveTrace(cli, saveTraces, report.name, sessionId) : undefined;
  const error = failure.message.replace("Send a longer timeoutMs", "Give a longer --timeout");
  return { ...outcome, error, code: failure.code, tracePath };
}

import { resolve } from "node:path";
import { prepareLaunch, settingsOf, variablesOf } from "../../../../host/environments.js";
import { formatMs } from "../../../../host/words.js";
import { HandsetError, messageOf, toHandsetError } from "../../../../protocol/errors.js";
import type { ToolArguments } from "../../../../protocol/tools/index.js";
import type { ProgressReport } from "../../../library/connection.js";
import type { Flow } from "../../../maestro/flow.js";
import type { FlowSettings } from "../../../maestro/run/context.js";
import { type FlowResult, runFlow } from "../../../maestro/run/interpreter.js";
import type { LeasedDevice } from "../../../maestro/run/session.js";
import type { Cli } from "../../frame/cli.js";
import { type AttemptOptions, saveTrace } from "./attempt.js";
import type { Attempt, Job } from "./jobs.js";
import { testOf } from "./schedule.js";

export interface FlowAttemptOptions extends AttemptOptions {
  testOutputDir?: string;
  scriptTimeout?: number;
}

type OnProgress = (progress: ProgressReport) => void;
/** The lease of `--session` stays: its `release` only puts it back as it was. */
type Held = LeasedDevice & { signal?: AbortSignal; release(): Promise<void> };

const FLOW_TIMEOUT_MS = 60 * 60 * 1000;

/** Maestro hands a flow those of the shell's variables that begin with its name. */
function shellVariables(): Record<string, string> {
  const entries = Object.entries(process.env);
  return Object.fromEntries(
    entries.flatMap(([name, value]) => (name.startsWith("MAESTRO_") && value ? [[name, value]] : [])),
  );
}

/** Runs flows on leases of their own. The flows of a sequence share one, since each may need what the last left. */
export class FlowAttempts {
  /** In the order in which they were first leased. */
  readonly #deviceIds: string[] = [];
  #ofSequence: Held | undefined;

  constructor(
    private readonly cli: Cli,
    private readonly settings: FlowAttemptOptions,
  ) {}

  /** Runs a flow once. It does not throw: whatever went wrong is in what it gives. */
  async attempt(job: Job, flow: Flow, wantedId: string, onProgress: OnProgress): Promise<Attempt> {
    const { cli, settings } = this;
    const { report } = job;
    let held = job.isInSequence && !this.#ofSequence?.signal?.aborted ? this.#ofSequence : undefined;
    try {
      held ??= await this.#lease(wantedId, onProgress);
    } catch (thrown) {
      const { message, code } = toHandsetError(thrown);
      return { success: false, durationMs: 0, error: message, code: cli.signal.aborted ? "cancelled" : code };
    }
    const { sessionId, deviceId } = held;
    const { error, warnings, logs, ...facts } = await this.#run(job, flow, held, onProgress);
    if (settings.cleanup !== undefined) {
      const cleaning = cli.client.tool("clearAppData", { sessionUuid: sessionId, deviceId, appId: settings.cleanup });
      await cleaning.catch((cause) => warnings.push(`Cleaning up ${deviceId} failed: ${messageOf(cause)}`));
    }
    if (job.isInSequence) this.#ofSequence = held;
    else await release(held);
    report.warnings.push(...warnings.filter((each) => !report.warnings.includes(each)));
    const outcome = { success: !error, sessionId, deviceId, ...facts, ...(logs.length > 0 && { logs }) };
    if (!error) return outcome;
    const { saveTraces } = settings;
    const tracePath =
      saveTraces && !cli.signal.aborted ? await saveTrace(cli, saveTraces, report.name, sessionId) : undefined;
    return { ...outcome, error: error.message, code: error.code, tracePath };
  }

  async endSequence(): Promise<void> {
    await release(this.#ofSequence);
  }

  async #lease(sessionId: string, onProgress: OnProgress): Promise<Held> {
    const { client, target, signal, options } = this.cli;
    const { deviceId, platform, sessionUuid } = target;
    const request = { sessionId, deviceId, platform };
    const { trace } = this.settings;
    const how = { signal, timeoutMs: options.timeout, onProgress };
    if (sessionUuid === undefined) return client.acquire({ ...request, trace, owner: "handset run" }, how);
    const session = await client.request("daemon/acquireSession", request, how);
    const setTrace = async (to: boolean) => {
      if (trace !== session.trace) await client.request("daemon/acquireSession", { sessionId, trace: to });
    };
    await setTrace(trace);
    const putBack = () => setTrace(session.trace);
    return { sessionId, deviceId: session.assignedDevice, platform: session.platform, release: putBack };
  }

  async #run(job: Job, flow: Flow, held: Held, onProgress: OnProgress): Promise<FlowResult> {
    const { client, signal, options } = this.cli;
    const { parameters, environment, testOutputDir = ".", scriptTimeout } = this.settings;
    const { deviceId, platform } = held;
    if (!this.#deviceIds.includes(deviceId)) this.#deviceIds.push(deviceId);
    const { timeout: timeoutMs = FLOW_TIMEOUT_MS } = options;
    const stop = new AbortController();
    const late = `The flow did not end within ${formatMs(timeoutMs)}. Give a longer --timeout.`;
    const timer = setTimeout(() => stop.abort(new HandsetError("timeout", late)), timeoutMs);
    const launch: FlowSettings["launch"] =
      environment &&
      (async (session, args) => {
        const call = (tool: "clearAppData" | "setKeyValues", given: object) =>
          session.call(tool, given as ToolArguments<typeof tool>);
        return session.call("launchApp", await prepareLaunch(settingsOf(environment, platform), args, call));
      });
    try {
      return await runFlow(flow, client, held, {
        signal: AbortSignal.any([signal, stop.signal, ...(held.signal ? [held.signal] : [])]),
        variables: { ...variablesOf(environment, platform), ...shellVariables(), ...parameters },
        shardIndex: this.#deviceIds.indexOf(deviceId),
        outputFolder: resolve(testOutputDir),
        scriptLimits: scriptTimeout === undefined ? undefined : { timeMs: scriptTimeout },
        testMetadata: testOf(job),
        launch,
        onProgress: (done, message) => onProgress({ done, message }),
      });
    } finally {
      clearTimeout(timer);
    }
  }
}

/** Should the daemon be gone, the lease runs out by itself. */
async function release(held: Held | undefined): Promise<void> {
  await held?.release().catch(() => {});
}

import { variablesOf, variesByPlatform } from "../../../host/environments.js";
import type { Fields } from "../../../protocol/envelope.js";
import { HandsetError, hasCode, messageOf } from "../../../protocol/errors.js";
import type { Platform } from "../../../protocol/models/device.js";
import type { Environment } from "../../../protocol/models/environment.js";
import { failOnBadNews } from "../../../protocol/step-verdict.js";
import { findBuiltInTool, propertiesOf } from "../../library/catalog.js";
import type { Lease } from "../../library/lease.js";
import { bodyOf, unwrapResult } from "../../library/results.js";
import { launchIn } from "../build/launch.js";
import type { Cli } from "../frame/cli.js";
import { ENVIRONMENT_VARIABLE } from "../frame/environment.js";
import { describeResult } from "../frame/format.js";
import { type AttemptReport, durationMs, elapsedSince, withAttempts } from "./attempts.js";
import { holds, parseCondition } from "./condition.js";
import type { Definition, Step, Workflow } from "./definition.js";
import { extractOutputs } from "./outputs.js";
import { MAX_CALL_DEPTH } from "./problems.js";
import { runShell } from "./shell.js";
import { fillArguments } from "./tool-arguments.js";
import { Scope, type Variables } from "./variables.js";

interface Outcome {
  status: "ok" | "error" | "skipped" | "dry-run";
  duration_ms: number;
  error?: string;
}

interface StepReport extends Outcome {
  /** From 1, within the step's own workflow. */
  index: number;
  name?: string;
  command?: string;
  tool?: string;
  workflow?: string;
  parent_workflow?: string;
  outputs?: Variables;
  /** Of a step with `retry` or `timeout`. */
  attempts?: AttemptReport[];
  failure_reason?: AttemptReport["failure_reason"];
  /** A tool's, such as that it took a partial match. */
  warnings?: unknown;
}

type HookName = "before_all" | "after_all" | "error";

/** What `workflow run` prints. The fields that asc has too are spelled as there. */
export interface RunReport {
  workflow: string;
  environment?: string;
  status: "ok" | "error";
  error?: string;
  failed_step?: string;
  outputs?: Record<string, Variables>;
  hooks: Partial<Record<HookName, Outcome & { command: string }>>;
  steps: StepReport[];
  duration_ms: number;
}

/** One call of a workflow. */
interface Frame {
  name: string;
  workflow: Workflow;
  /** Those set by the file and the parameters, which all outrank the process's. */
  variables: Variables;
  /** Those of them that parameters and `with` set, which alone outrank the environment's. */
  passed: Variables;
  /** Of its device, where the environment depends on that. */
  platform?: Platform;
  /** The calls that led here, such as `release[2]`. */
  callers: readonly string[];
  lease?: Lease;
}

const BUILD_TOOLS = ["buildApp", "buildAndLaunch", "testApp"];
const DEADLINE_MARGIN_MS = 1000;
const MAX_STEPS = 10_000;
const ERROR_HOOK_AFTER_INTERRUPT_MS = 10_000;

/** One run. It fills in `report` as it goes, and throws the failure that ended it. */
export class WorkflowRun {
  readonly #outputs = new Map<string, string>();
  #stepCount = 0;

  constructor(
    private readonly cli: Cli,
    private readonly definition: Definition,
    private readonly report: RunReport,
    private readonly dryRun: boolean,
    private readonly environment?: Environment,
  ) {}

  async run(workflow: Workflow, parameters: Variables): Promise<void> {
    const variables = { ...this.definition.env, ...workflow.env, ...parameters };
    const frame: Frame = { name: this.report.workflow, workflow, variables, passed: parameters, callers: [] };
    try {
      frame.lease = await this.#leaseFor(frame);
      frame.platform = await this.#platformOf(frame);
      await this.#hook("before_all", frame, this.cli.signal);
      await this.#steps(frame);
      await this.#hook("after_all", frame, this.cli.signal);
    } catch (error) {
      const { signal } = this.cli;
      const hookSignal = signal.aborted ? AbortSignal.timeout(ERROR_HOOK_AFTER_INTERRUPT_MS) : signal;
      // The report has the hook's own failure, which must not hide the first one.
      await this.#hook("error", frame, hookSignal).catch(() => {});
      throw error;
    } finally {
      await this.#release(frame.lease);
    }
  }

  async #platformOf({ lease }: Frame): Promise<Platform | undefined> {
    const { platform, session, device } = this.cli.options;
    if (!variesByPlatform(this.environment) || this.dryRun) return platform;
    if (lease) return (await lease.tool("describeDevice")).platform;
    return platform ?? (session || device ? (await this.cli.tool("describeDevice")).platform : undefined);
  }

  #scope({ variables, passed, platform = this.cli.options.platform, lease }: Frame): Scope {
    const { environment } = this;
    const { session } = this.cli.options;
    const env = {
      ...process.env,
      ...(session && { HANDSET_SESSION: session }),
      ...variables,
      ...variablesOf(environment, platform),
      ...(environment && { [ENVIRONMENT_VARIABLE]: environment.name }),
      ...passed,
      ...(lease && { HANDSET_SESSION: lease.sessionId }),
    };
    return new Scope(env, this.#outputs);
  }

  /** A called workflow shares its caller's lease if that device fits, and so never waits for its own caller. */
  async #leaseFor(frame: Frame): Promise<Lease | undefined> {
    const { workflow, lease: held, callers, name } = frame;
    if (!workflow.device || this.dryRun) return held;
    try {
      const scope = this.#scope(frame);
      const { device, platform } = callers.length === 0 ? this.cli.options : {};
      const wanted: { platform?: Platform } = Object.fromEntries(
        [
          ...Object.entries(workflow.device).map(([key, value]) => [key, scope.fill(value, "refuse")]),
          ...Object.entries({ deviceId: device, platform }),
        ].filter(([, value]) => value),
      );
      if (held && (await this.#fits(held, wanted))) return held;
      const lease = await this.cli.client.acquire({ ...wanted, owner: `workflow ${name}` }, this.cli.callOptions);
      this.cli.note(`${name}: leased ${lease.deviceId}`);
      return lease;
    } catch (error) {
      throw this.#failure(`No device for workflow ${name}`, error);
    }
  }

  /** Asking again with a live id renews its lease, or fails with session_conflict when its device does not fit. */
  async #fits(lease: Lease, wanted: { platform?: Platform }): Promise<boolean> {
    try {
      lease.signal.throwIfAborted();
      await this.cli.request("daemon/acquireSession", { ...wanted, sessionId: lease.sessionId });
      return true;
    } catch (error) {
      if (hasCode(error, "session_conflict")) return false;
      throw error;
    }
  }

  async #release(lease: Lease | undefined): Promise<void> {
    await lease?.release().catch((error: unknown) => {
      this.cli.note(`${lease.deviceId} could not be released, and is free once its lease expires: ${messageOf(error)}`);
    });
  }

  async #hook(name: HookName, frame: Frame, signal: AbortSignal): Promise<void> {
    const command = this.definition[name];
    if (!command) return;
    const entry: Outcome & { command: string } = { command, status: "ok", duration_ms: 0 };
    this.report.hooks[name] = entry;
    await this.#record(entry, name, `The ${name} hook failed`, async () => {
      if (this.#announce(entry, `hook ${name}: ${command}`)) await this.#command(command, this.#scope(frame), signal);
    });
  }

  async #steps(frame: Frame): Promise<void> {
    for (const [position, step] of frame.workflow.steps.entries()) {
      const index = position + 1;
      const callers = [...frame.callers, `${frame.name}[${index}]`];
      const entry: StepReport = {
        index,
        name: step.name || undefined,
        command: step.tool ? `${step.tool} ${JSON.stringify(step.args ?? {})}` : step.run || undefined,
        tool: step.tool || undefined,
        workflow: step.workflow || undefined,
        parent_workflow: frame.callers.length > 0 ? frame.name : undefined,
        status: "ok",
        duration_ms: 0,
      };
      const title = `Step ${index}${step.name ? ` (${step.name})` : ""} of ${frame.name} failed`;
      this.report.steps.push(entry);
      const called = await this.#record(entry, step.name || callers.join("/"), title, () =>
        this.#step(step, entry, frame, callers),
      );
      if (!called) continue;
      // As in asc, a call that goes ahead is reported by its own steps.
      this.report.steps.pop();
      try {
        if (called.lease !== frame.lease) called.platform = await this.#platformOf(called);
        await this.#steps(called);
      } finally {
        if (called.lease !== frame.lease) await this.#release(called.lease);
      }
    }
  }

  /** Runs a step, or gives the call that it makes. */
  async #step(step: Step, entry: StepReport, frame: Frame, callers: string[]): Promise<Frame | undefined> {
    this.cli.signal.throwIfAborted();
    // Otherwise the step's commands would go on with a device that someone else may hold by now.
    frame.lease?.signal.throwIfAborted();
    if (++this.#stepCount > MAX_STEPS) throw new HandsetError("too_large", `a run has at most ${MAX_STEPS} steps.`);
    const scope = this.#scope(frame);
    if (step.if && !(await this.#allows(step.if, scope))) {
      entry.status = "skipped";
      return undefined;
    }
    const goAhead = this.#announce(entry, `step ${entry.index}: ${entry.command ?? `workflow ${step.workflow}`}`);
    if (step.workflow) return this.#call(step.workflow, step.with, frame, callers);
    if (!goAhead) return undefined;

    const capture = Object.keys(step.outputs).length > 0;
    const printed = await this.#attempt(step, entry, (signal): Promise<string | Buffer> => {
      frame.lease?.signal.throwIfAborted();
      if (step.tool) return this.#tool(step.tool, step, entry, scope, signal);
      return this.#command(step.run ?? "", scope, signal, capture);
    });
    if (!capture || !step.name) return undefined;
    entry.outputs = await extractOutputs(step.outputs, printed);
    this.report.outputs = { ...this.report.outputs, [step.name]: entry.outputs };
    for (const [name, value] of Object.entries(entry.outputs)) this.#outputs.set(`steps.${step.name}.${name}`, value);
    return undefined;
  }

  async #attempt<T>(step: Step, entry: StepReport, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const { signal } = this.cli;
    if (!step.retry && !step.timeout) return work(signal);
    const attempts: AttemptReport[] = [];
    entry.attempts = attempts;
    const note = (text: string) => this.cli.note(`step ${entry.name ?? entry.index}: ${text}`);
    return withAttempts(step, { signal, attempts, note }, work).finally(() => {
      entry.failure_reason = attempts.at(-1)?.failure_reason;
    });
  }

  async #call(name: string, given: Variables, caller: Frame, callers: string[]): Promise<Frame> {
    const workflow = this.definition.workflows.get(name);
    if (!workflow) throw new HandsetError("invalid_file", `there is no workflow ${name}.`);
    if (callers.length > MAX_CALL_DEPTH) {
      throw new HandsetError(
        "invalid_file",
        `the max call depth is ${MAX_CALL_DEPTH}, and calling ${name} exceeds it.`,
      );
    }
    const scope = this.#scope(caller);
    const filled = Object.entries(given).map(([key, value]) => [key, this.dryRun ? value : scope.fillOutputs(value)]);
    const passed = { ...caller.passed, ...Object.fromEntries(filled) };
    const variables = { ...workflow.env, ...caller.variables, ...passed };
    const frame = { ...caller, name, workflow, variables, passed, callers };
    return { ...frame, lease: await this.#leaseFor(frame) };
  }

  /** A dry run cannot know what a command or an earlier step would say, so it shows the step. */
  async #allows(text: string, scope: Scope): Promise<boolean> {
    const condition = parseCondition(text);
    if (this.dryRun && (condition.kind === "command" || text.includes("{steps."))) return true;
    if (condition.kind !== "command") return holds(condition, scope);
    const { command, env } = scope.bind(condition.command);
    return (await runShell(command, { env, signal: this.cli.signal })).failure === undefined;
  }

  /** False in a dry run, which prints what would run, as written. */
  #announce(entry: Outcome, what: string): boolean {
    if (!this.dryRun) return true;
    entry.status = "dry-run";
    this.cli.note(`[dry-run] ${what}`);
    return false;
  }

  async #command(text: string, scope: Scope, signal: AbortSignal, capture = false): Promise<Buffer> {
    const { command, env } = scope.bind(text);
    const { failure, stdout } = await runShell(command, { env, signal, capture });
    if (failure) throw new HandsetError("action_failed", failure);
    return stdout;
  }

  async #tool(name: string, step: Step, entry: StepReport, scope: Scope, signal: AbortSignal): Promise<string> {
    const tool = findBuiltInTool(name);
    const sessionUuid = !tool || "sessionUuid" in propertiesOf(tool) ? scope.get("HANDSET_SESSION") : undefined;
    const filled = fillArguments(name, step.args ?? {}, scope);
    // The step's own timeout takes the place of the tool's usual deadline, and comes first.
    const limitMs = durationMs(step.timeout);
    const timeoutMs = limitMs ? limitMs + DEADLINE_MARGIN_MS : this.cli.options.timeout;
    const sent = { sessionUuid: sessionUuid || undefined, ...filled };
    const prepared = await this.#inEnvironment(name, sent, signal);
    const result = await this.cli.callTool(name, prepared, { signal, timeoutMs });
    const fields = unwrapResult(name, result);
    const text = result.content[0]?.text ?? "";
    this.cli.note(bodyOf(result) ? describeResult(fields) : text);
    entry.warnings = fields.warnings;
    await this.cli.warnOf(fields);
    if (tool) failOnBadNews(name, filled, fields);
    return text;
  }

  /** A tool that builds or launches does so in the run's environment, as the commands do. */
  async #inEnvironment(name: string, args: Fields, signal: AbortSignal): Promise<Fields> {
    const { environment } = this;
    if (!environment) return args;
    if (BUILD_TOOLS.includes(name)) return { environment: environment.name, ...args };
    return name === "launchApp" ? launchIn(this.cli, environment, args, { signal }) : args;
  }

  async #record<T>(entry: Outcome, key: string, title: string, work: () => Promise<T>): Promise<T> {
    const start = performance.now();
    try {
      return await work();
    } catch (error) {
      entry.status = "error";
      entry.error = this.#causeOf(error);
      if (key !== "error") this.report.failed_step ??= key;
      throw this.#failure(title, error);
    } finally {
      entry.duration_ms = elapsedSince(start);
    }
  }

  #causeOf(error: unknown): string {
    const isOwnFailure = error instanceof HandsetError && error.code !== "cancelled";
    return this.cli.signal.aborted && !isOwnFailure ? "interrupted" : messageOf(error);
  }

  #failure(title: string, error: unknown): HandsetError {
    const code = error instanceof HandsetError ? error.code : "action_failed";
    return new HandsetError(code, `${title}: ${this.#causeOf(error)}`, { cause: error });
  }
}

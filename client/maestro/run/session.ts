import { shorten } from "../../../host/words.js";
import type { ToolSpec } from "../../../protocol/define.js";
import { MAX_TIMEOUT_MS } from "../../../protocol/envelope.js";
import { type ErrorCode, type HandsetError, hasCode, isActionFailure } from "../../../protocol/errors.js";
import type { Platform } from "../../../protocol/models/device.js";
import type { AppTrouble } from "../../../protocol/models/screen.js";
import type { StepTag } from "../../../protocol/plan-history.js";
import { type ToolArguments, type ToolName, tools } from "../../../protocol/tools/index.js";
import type { HandsetClient } from "../../library/client.js";
import { type ToolAnswer, unwrapResult } from "../../library/results.js";

const MAX_WARNINGS = 100;
/** Beyond the time that a call is asked to wait or to take. */
const CALL_MS = 120_000;
/** After these Maestro waits for the screen to settle. */
const SET_MOVING: readonly ToolName[] = ["flowTap", "flowSwipe", "flowType", "pressKey", "openLink", "rotate"];

export interface LeasedDevice {
  sessionId: string;
  deviceId: string;
  platform: Platform;
}

type Annotation = Omit<ToolArguments<"annotateHistory">, "sessionUuid">;

/** A flow's calls on its device. It tells the history which command each belongs to, and gathers their warnings. */
export class FlowSession {
  readonly warnings = new Set<string>();
  /** The command under way. The history hears of it with its first call. */
  step: StepTag = {};
  /** How a warning names the place of the command under way. */
  where = "";
  /** How many calls it has made on the device. */
  calls = 0;
  /** The error of the last call that ran and failed, which the history therefore has. */
  failedCall: HandsetError | undefined;
  #announced: StepTag | undefined;
  #isUnsettled = false;

  constructor(
    private readonly client: HandsetClient,
    readonly device: LeasedDevice,
    readonly signal: AbortSignal,
  ) {}

  get isAndroid(): boolean {
    return this.device.platform === "android";
  }

  warn(warning: string): void {
    if (this.warnings.size < MAX_WARNINGS) this.warnings.add(`${this.where}${shorten(warning, 1000)}`);
  }

  /** `waitMs` is how long the call is asked to wait or to take. */
  async call<Name extends ToolName>(
    name: Name,
    args: ToolArguments<Name>,
    waitMs = 0,
    signal = this.signal,
  ): Promise<ToolAnswer<Name>> {
    if (this.#announced !== this.step) await this.annotate({}, signal);
    this.calls++;
    const { sessionId: sessionUuid, deviceId } = this.device;
    const { timeoutMs: usual = 0 }: ToolSpec = tools[name];
    const options = { signal, timeoutMs: Math.min(MAX_TIMEOUT_MS, Math.max(usual, CALL_MS) + waitMs) };
    try {
      const answer = unwrapResult(name, await this.client.callTool(name, { ...args, sessionUuid, deviceId }, options));
      const { warnings = [], trouble }: { warnings?: string[]; trouble?: AppTrouble } = answer;
      for (const warning of warnings) this.warn(warning);
      if (trouble)
        this.warn(`${trouble.appId ?? "The app"} ${trouble.kind === "crashed" ? "has crashed" : "does not respond"}.`);
      if (name === "flowSettle" || answer.settled) this.#isUnsettled = false;
      else this.#isUnsettled ||= SET_MOVING.includes(name);
      return answer as ToolAnswer<Name>;
    } catch (error) {
      if (isActionFailure(error)) this.failedCall = error;
      throw error;
    }
  }

  /** For what Maestro lets fail in silence. Gives the error, if it has one of these codes. */
  async tolerating(codes: ErrorCode[], work: () => Promise<unknown>): Promise<HandsetError | undefined> {
    try {
      await this.as({ optional: true }, work);
      return undefined;
    } catch (error) {
      if (hasCode(error, ...codes)) return error;
      throw error;
    }
  }

  /** Has the history mark the calls of some work, such as those of a condition. */
  async as<T>(marks: Pick<StepTag, "optional" | "condition">, work: () => Promise<T>): Promise<T> {
    const { step } = this;
    this.step = { ...step, ...marks };
    try {
      return await work();
    } finally {
      this.step = step;
    }
  }

  /** Before a command that does not look at the screen itself, the app gets its time to finish with the last input. */
  async settle(): Promise<void> {
    if (this.#isUnsettled) await this.call("flowSettle", {});
  }

  async annotate(annotation: Annotation, signal = this.signal): Promise<void> {
    const step = this.step.index === undefined ? undefined : this.step;
    this.#announced = this.step;
    await this.client.tool("annotateHistory", { sessionUuid: this.device.sessionId, step, ...annotation }, { signal });
  }
}

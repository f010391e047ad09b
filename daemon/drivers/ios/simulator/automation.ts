import { statSync } from "node:fs";
import { locateProgram } from "../../../../host/processes/programs.js";
import { shippedProject } from "../../../../host/toolchains/webdriveragent.js";
import { INSTALL_COMPANION, whyCompanionIsUnusable } from "../../../../host/toolchains/xcode.js";
import { type Context, untilAborted, within } from "../../../runtime/context.js";
import type { DriverSetup, ReportedDevice } from "../../driver.js";
import { BEYOND_WDA, IOS_CAPABILITIES, NEED_COMPANION } from "../capabilities.js";
import { WDA_ON_SIMULATOR, WDA_PATH } from "../wda/capabilities.js";

const ASKED_FOR = "ios.webDriverAgent.simulators in config.json asks for it.";

type Means = Pick<ReportedDevice, "automation" | "capabilities" | "lacking">;

/** Of the companion as it was last installed. */
interface CompanionCheck {
  file: string;
  /** While it is under way. */
  done?: Promise<void>;
  problem?: string;
}

export function noCompanion({ config }: DriverSetup): string {
  const configured = config.programs.idb_companion;
  const where = configured ? ` at ${configured}, which programs.idb_companion in config.json names` : "";
  return `idb_companion was not found${where}. Install it with \`${INSTALL_COMPANION}\`.`;
}

/** Chooses what reads and touches this Mac's simulators: idb_companion, WebDriverAgent, or nothing. */
export class SimulatorAutomation {
  /** Why WebDriverAgent is the choice, as of the last `review`. Undefined when it is not. */
  wdaReason: string | undefined;
  #check: CompanionCheck | undefined;
  #hasProject: boolean | undefined;

  constructor(
    private readonly setup: DriverSetup,
    private readonly xcrun: string,
    private readonly changed: () => void,
  ) {}

  companionProgram(): string | undefined {
    return locateProgram("idb_companion", this.setup.config.programs, this.setup.env);
  }

  /** Resolves once the choice is known. */
  async checked({ signal }: Context): Promise<void> {
    if (this.#check?.done) await untilAborted(this.#check.done, signal);
  }

  /** Looks again at what is installed. A companion is run once, to see whether it is of use. */
  review(background: Context, hasRunningSimulator: boolean): void {
    const { simulators } = this.setup.config.ios.webDriverAgent;
    const companion = this.companionProgram();
    if (simulators === "auto" && companion && hasRunningSimulator) this.#checkCompanion(companion, background);
    const unusable = companion ? this.#check?.problem : noCompanion(this.setup);
    if (simulators === "auto" && unusable) this.#hasProject ??= shippedProject() !== undefined;
    const fallback = simulators === "auto" && this.#hasProject ? unusable : undefined;
    this.wdaReason = simulators === "always" ? ASKED_FOR : fallback;
  }

  means(): Means {
    const missing = this.companionProgram() ? undefined : noCompanion(this.setup);
    const own = missing ? IOS_CAPABILITIES.simulatorWithoutCompanion : IOS_CAPABILITIES.simulator;
    const lacking = missing ? [{ capabilities: NEED_COMPANION, reason: missing }] : [];
    const reason = this.wdaReason;
    if (!reason) {
      if (!missing) return { automation: { path: "idb_companion" }, capabilities: own };
      return { automation: { path: "simctl", reason: missing }, capabilities: own, lacking };
    }
    const chosen = { reason, ...(reason === ASKED_FOR && { cause: "config" as const }) };
    const kept = own.filter((name) => !BEYOND_WDA.some((lost) => lost === name));
    return {
      automation: { path: WDA_PATH, ...chosen },
      capabilities: [...new Set([...kept, ...WDA_ON_SIMULATOR])],
      lacking: [
        ...lacking,
        { capabilities: BEYOND_WDA, reason: `WebDriverAgent cannot do it, and is in use: ${reason}` },
      ],
    };
  }

  #checkCompanion(companion: string, background: Context): void {
    const { ino, mtimeMs } = statSync(companion, { throwIfNoEntry: false }) ?? {};
    const file = `${companion} ${ino} ${mtimeMs}`;
    if (this.#check?.file === file) return;
    const check: CompanionCheck = { file };
    this.#check = check;
    check.done = within(background, { timeoutMs: 30_000 }, ({ signal }) =>
      whyCompanionIsUnusable({ xcrun: this.xcrun, companion }, { env: this.setup.env, signal }),
    )
      .catch(() => undefined)
      .then((problem) => {
        Object.assign(check, { problem, done: undefined });
        if (problem) this.changed();
      });
  }
}

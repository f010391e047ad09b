import { setTimeout as sleep } from "node:timers/promises";
import type { VirtualApp } from "../../../protocol/virtual-app.js";
import { CrashReports } from "./crash-reports.js";
import { traitsOf, USUAL } from "./generation.js";
import type { Call, Fault, MacOptions } from "./options.js";
import { Simulator } from "./simulator.js";

const MAX_CALLS = 10_000;

/** All that the doubles of one Mac share. */
export class Mac {
  readonly simulators = new Map<string, Simulator>();
  readonly companions = new Set<{ pid: number; deviceId: string; args: string[] }>();
  calls: Call[] = [];
  faults: Fault[] = [];
  xcode: string;
  selected: MacOptions["selected"];
  readonly reports = new CrashReports(this);
  /** The home of whoever lists simulators: the daemon's sandbox. */
  userHome: string | undefined;
  companionVersion: MacOptions["companion"];

  constructor(
    readonly folder: string,
    readonly options: MacOptions,
    readonly apps: VirtualApp[],
  ) {
    const { devices = 1, xcode = USUAL.xcode, companion = USUAL.companion } = options;
    this.xcode = xcode;
    this.selected = options.selected ?? "xcode";
    this.companionVersion = companion;
    const specs = typeof devices === "number" ? Array.from({ length: devices }, () => ({})) : devices;
    for (const spec of specs) this.add(new Simulator(spec, folder, apps));
  }

  get traits() {
    return traitsOf({ companion: this.companionVersion, xcode: this.xcode });
  }

  /** A Mac has one CoreSimulator, which is its newest Xcode's. */
  get coreSimulator27() {
    return this.traits.xcode27 || this.options.alsoXcode27 === true;
  }

  add(simulator: Simulator) {
    this.simulators.set(simulator.udid, simulator);
    simulator.on("crash", (crash) => this.reports.write(simulator, crash));
    return simulator;
  }

  /** Records a call, and gives the fault that it is to show, once that fault's delay is over. */
  async enter(call: Call): Promise<Fault | undefined> {
    if (this.calls.push(call) > MAX_CALLS) this.calls.splice(0, MAX_CALLS / 2);
    const fault = this.faults.find(
      ({ on, deviceId = call.deviceId, times }) =>
        times !== 0 && deviceId === call.deviceId && `${call.name} `.startsWith(`${on} `),
    );
    if (fault?.times) fault.times--;
    if (fault?.delayMs) await sleep(fault.delayMs);
    if (fault?.hang) await new Promise(() => {});
    return fault;
  }
}

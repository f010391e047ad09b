import { spawn } from "node:child_process";
import { closeSync, mkdirSync, openSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { run } from "../../../../host/processes/run.js";
import { HandsetError } from "../../../../protocol/errors.js";
import { type Context, within } from "../../../runtime/context.js";
import type { DriverSetup } from "../../driver.js";
import { excerpt } from "../adb/link.js";
import { imageOf, releaseOf } from "./avd-files.js";
import { bootFailed } from "./failures.js";

const LIST_MS = 15_000;
const NO_DISPLAY = "It has no window, because the daemon has no DISPLAY. `handset view` shows its screen.";

export interface Avd {
  name: string;
  /** Empty when its files do not say. */
  osVersion: string;
}

/** Some versions of the emulator print log lines among the names. */
export function parseAvdNames(output: string): string[] {
  return output.split(/\r?\n/).filter((line) => /^\w[\w.-]*$/.test(line));
}

export interface Launched {
  /** Rejects, with the emulator's last words, if it exits. Never resolves. */
  failed: Promise<never>;
  kill(): void;
  /** How it was started otherwise than its user would expect. */
  note?: string;
}

/** On Linux the emulator draws its window only through X, even under Wayland, and exits when it cannot. */
function lacksDisplay(env: NodeJS.ProcessEnv, args: readonly string[]): boolean {
  const wantsWindow = !args.includes("-no-window") && !args.includes("-no-qt");
  return process.platform === "linux" && wantsWindow && !env.DISPLAY;
}

/** This machine's Android virtual devices, through the `emulator` program. */
export class Avds {
  constructor(
    private readonly program: string,
    private readonly setup: DriverSetup,
  ) {}

  async list(ctx: Context): Promise<Avd[]> {
    const result = await within(ctx, { timeoutMs: LIST_MS, what: "Listing AVDs" }, ({ signal }) =>
      run(this.program, ["-list-avds"], { env: this.setup.env, signal }),
    );
    if (result.exitCode !== 0) {
      throw new HandsetError(
        "action_failed",
        `\`emulator -list-avds\` failed: ${excerpt(result.stderr, result.stdout)}.`,
      );
    }
    return Promise.all(
      parseAvdNames(result.stdout).map(async (name) => ({ name, osVersion: await releaseOf(name, this.setup.env) })),
    );
  }

  /** The emulator has a session of its own and writes to a file, so that it outlives the daemon. */
  launch(name: string): Launched {
    const { home, env, config } = this.setup;
    const logPath = join(home, "logs", `emulator-${name}.log`);
    mkdirSync(join(home, "logs"), { recursive: true, mode: 0o700 });
    const log = openSync(logPath, "w", 0o600);
    const { emulatorArgs } = config.android;
    const windowless = lacksDisplay(env, emulatorArgs);
    const args = ["-avd", name, ...(windowless ? ["-no-window"] : []), ...emulatorArgs];
    const child = spawn(this.program, args, { env, detached: true, stdio: ["ignore", log, log] });
    closeSync(log);
    child.unref();
    const ended = new Promise<string>((resolve) => {
      child.on("error", (error) => resolve(error.message));
      child.on("exit", (code, signal) => resolve(signal ?? `exit code ${code}`));
    });
    const failed = ended.then(async (how) => {
      const [said, image] = await Promise.all([readFile(logPath, "utf8").catch(() => ""), imageOf(name, env)]);
      throw bootFailed({ program: this.program, env, name, image, how, log: said, logPath });
    });
    return { failed, kill: () => child.kill(), note: windowless ? NO_DISPLAY : undefined };
  }
}

import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { currentUid } from "../host/places.js";
import { pollUntil } from "../host/poll.js";
import { HandsetError } from "../protocol/errors.js";
import {
  type Controller,
  EXIT_TIMEOUT_SECONDS,
  type Job,
  RESTART_DELAY_SECONDS,
  type ServiceManager,
} from "./manager.js";

const EXIT_NO_SUCH_PROCESS = 3;
const EXIT_IO_ERROR = 5;
const EXIT_NO_SUCH_SERVICE = 113;
const EXIT_WRONG_DOMAIN = 125;
const BOOTSTRAP_WAITS_MS = [100, 200, 400, 800, 1600];

export class LaunchAgent implements ServiceManager {
  readonly kind = "launchd";
  readonly name: string;
  readonly file: string;
  readonly #domain = `gui/${currentUid()}`;
  readonly #target: string;

  constructor(
    suffix: string,
    userHome: string,
    private readonly launchctl: Controller,
  ) {
    this.name = `local.handset.daemon${suffix}`;
    this.file = join(userHome, "Library/LaunchAgents", `${this.name}.plist`);
    this.#target = `${this.#domain}/${this.name}`;
  }

  async render(job: Job): Promise<string> {
    const { build } = await import("plist");
    const text = build({
      Label: this.name,
      ProgramArguments: [...job.command],
      EnvironmentVariables: { ...job.env },
      RunAtLoad: true,
      KeepAlive: { SuccessfulExit: false },
      ThrottleInterval: RESTART_DELAY_SECONDS,
      // Any other type has its CPU and I/O throttled, and so have its children.
      ProcessType: "Interactive",
      ExitTimeOut: EXIT_TIMEOUT_SECONDS,
      StandardOutPath: job.outputPath,
      StandardErrorPath: job.outputPath,
    });
    return `${text}\n`;
  }

  async installedPaths(): Promise<string[]> {
    const { parse } = await import("plist");
    const plist = parse(await readFile(this.file, "utf8"));
    const command = plist instanceof Object && "ProgramArguments" in plist ? plist.ProgramArguments : undefined;
    return Array.isArray(command) ? command.slice(0, 2).map(String) : [];
  }

  /** An earlier `launchctl disable` survives reboots and blocks loading. If this fails, so will `start`, saying why. */
  async register(): Promise<void> {
    await this.launchctl.attempt("enable", this.#target);
  }

  async unregister(removeFile: () => void): Promise<void> {
    removeFile();
  }

  /** Only the exit status: what `print` writes is declared not to be an interface. */
  async isLoaded(): Promise<boolean> {
    return (await this.launchctl.attempt("print", this.#target)).exitCode === 0;
  }

  async start(): Promise<void> {
    const bootstrap = ["bootstrap", this.#domain, this.file];
    for (let attempt = 0; ; attempt++) {
      const result = await this.launchctl.attempt(...bootstrap);
      if (result.exitCode === 0) return;
      // Exit 5 means any of: already loaded, still unloading after a bootout, no graphical login.
      if ((await this.launchctl.attempt("kickstart", this.#target)).exitCode === 0) return;
      const wait = BOOTSTRAP_WAITS_MS[attempt];
      if (result.exitCode !== EXIT_IO_ERROR || wait === undefined) {
        const cure =
          "A LaunchAgent needs you to be logged in to the Mac's desktop; an SSH login is not enough. " +
          "Log in there, or go without the agent: `handset daemon uninstall`, then `handset daemon start`.";
        throw this.launchctl.failure(bootstrap, result, cure);
      }
      await sleep(wait);
    }
  }

  async stop(): Promise<void> {
    const bootout = ["bootout", this.#target];
    const result = await this.launchctl.attempt(...bootout);
    const notLoaded = [EXIT_NO_SUCH_PROCESS, EXIT_NO_SUCH_SERVICE, EXIT_WRONG_DOMAIN];
    if (notLoaded.some((code) => code === result.exitCode)) return;
    // bootout may return, with any status, while the job is still shutting down.
    const isUnloaded = async () => !(await this.isLoaded());
    if (await pollUntil(isUnloaded, { everyMs: 100, timeoutMs: (EXIT_TIMEOUT_SECONDS + 5) * 1000 })) return;
    const cure = `See \`launchctl print ${this.#target}\`.`;
    if (result.exitCode !== 0) throw this.launchctl.failure(bootout, result, cure);
    throw new HandsetError("timeout", `launchd still has ${this.name} loaded after a bootout. ${cure}`);
  }
}

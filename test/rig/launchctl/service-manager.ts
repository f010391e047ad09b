import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, existsSync, openSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { parse } from "plist";
import { readUnit } from "./unit-file.js";

const RESTART_DELAY_MS = 100;

/** A command's exit status, and the one line that it writes, if any. */
interface Answer {
  status: number;
  stdout?: string;
  stderr?: string;
}

const DONE: Answer = { status: 0 };
const failure = (status: number, stderr: string): Answer => ({ status, stderr });

/** launchctl and systemctl --user, for one job of the user whose home is `userHome`. */
export class ServiceManager {
  /** As over SSH. */
  noSession = false;
  /** As after `launchctl disable`. */
  disabled = false;
  /** How many of the next loads come too soon after a bootout. */
  earlyLoads = 0;
  #loaded;
  #child;
  #stopping = false;

  constructor(readonly userHome: string) {}

  #launch() {
    const job = this.#loaded;
    if (!job || this.#child || this.#stopping) return;
    const output = openSync(job.output, "a");
    const env = { PATH: "/usr/bin:/bin:/usr/sbin:/sbin", ...job.env };
    this.#child = spawn(job.command[0], job.command.slice(1), { env, cwd: "/", stdio: ["ignore", output, output] });
    closeSync(output);
    this.#child.once("exit", (code) => {
      this.#child = undefined;
      if (code === 0 || !job.restartsAfterFailure) return;
      setTimeout(() => this.#loaded === job && this.#launch(), RESTART_DELAY_MS);
    });
  }

  /** The job counts as loaded until its process has ended. */
  async unload() {
    this.#stopping = true;
    if (this.#child?.kill("SIGTERM")) await once(this.#child, "exit");
    this.#loaded = undefined;
    this.#stopping = false;
  }

  #bootstrap(domain: string, file: string): Answer {
    const ioError = failure(5, "Bootstrap failed: 5: Input/output error");
    if (this.earlyLoads > 0) {
      this.earlyLoads--;
      return ioError;
    }
    const othersMayWrite = statSync(file).mode & 0o022;
    if (domain !== `gui/${process.getuid()}` || this.#loaded || this.disabled || othersMayWrite) return ioError;
    const plist = parse(readFileSync(file, "utf8"));
    this.#loaded = {
      target: `${domain}/${plist.Label}`,
      command: plist.ProgramArguments,
      env: plist.EnvironmentVariables,
      output: plist.StandardErrorPath,
      restartsAfterFailure: plist.KeepAlive?.SuccessfulExit === false,
    };
    this.#launch();
    return DONE;
  }

  async launchctl([verb, target, file]: string[]): Promise<Answer> {
    if (this.noSession) return failure(125, `Could not ${verb}: 125: Domain does not support specified action`);
    if (verb === "enable") {
      this.disabled = false;
      return DONE;
    }
    if (verb === "bootstrap") return this.#bootstrap(target, file);
    const loaded = this.#loaded && this.#loaded.target === target;
    if (!loaded && verb === "bootout") return failure(3, "Boot-out failed: 3: No such process");
    if (!loaded) return failure(113, `Could not find service "${target}" in domain`);
    // bootout returns while the job is still shutting down.
    if (verb === "bootout") void this.unload();
    else if (verb === "kickstart") this.#launch();
    else if (verb !== "print") return failure(1, `Unrecognized subcommand: ${verb}`);
    return DONE;
  }

  async systemctl([scope, verb, name]: string[]): Promise<Answer> {
    if (scope !== "--user") return failure(1, "Access denied");
    if (this.noSession) return failure(1, "Failed to connect to bus: No medium found");
    if (verb === "daemon-reload" || verb === "reset-failed") return DONE;
    if (verb === "is-active") return this.#loaded ? { status: 0, stdout: "active" } : { status: 3, stdout: "inactive" };
    const file = join(this.userHome, ".config/systemd/user", name);
    if (!existsSync(file)) return failure(5, `Failed to ${verb} ${name}: Unit ${name} not found.`);
    if (verb === "start") {
      this.#loaded ??= readUnit(readFileSync(file, "utf8"));
      this.#launch();
    } else if (verb === "stop") await this.unload();
    else if (verb !== "enable" && verb !== "disable") return failure(1, `Unknown command verb ${verb}.`);
    return DONE;
  }
}

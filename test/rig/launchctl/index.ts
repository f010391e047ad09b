import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { quoteWord } from "../../../host/processes/quote.js";
import { binOf } from "../paths.js";

/**
 * Puts a `launchctl` or a `systemctl` on a sandbox's PATH. It really runs the job that it is given, with the job's
 * own environment only, and starts it again after a crash.
 */
export function addServiceManager(sandbox, program: "launchctl" | "systemctl") {
  const folder = join(sandbox.folder, program);
  mkdirSync(folder);
  const words = [process.execPath, binOf("service-manager"), folder, program].map(quoteWord).join(" ");
  writeFileSync(join(folder, program), `#!/bin/sh\nexec ${words} "$@"\n`, { mode: 0o755 });
  sandbox.env.PATH = `${folder}:${sandbox.env.PATH}`;
  const callsFile = join(folder, "calls");
  return {
    /** The subcommands so far, each with its arguments. */
    calls: () => (existsSync(callsFile) ? readFileSync(callsFile, "utf8").trim().split("\n") : []),
    /** no-session: as over SSH. disabled: after `launchctl disable`. unloading: the next two loads come too soon. */
    fault: (name: "no-session" | "disabled" | "unloading") => writeFileSync(join(folder, name), "2"),
  };
}

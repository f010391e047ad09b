import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { binPath } from "../../../../host/installation/package.js";
import { quoteWord } from "../../../../host/processes/quote.js";

/** Runs workflow files in a sandbox, with `handset` on their PATH. */
export function lanesIn(sandbox) {
  const bin = join(sandbox.folder, "bin");
  mkdirSync(bin);
  const script = `#!/bin/sh\nexec ${quoteWord(process.execPath)} ${quoteWord(binPath())} "$@"\n`;
  writeFileSync(join(bin, "handset"), script, { mode: 0o755 });
  let count = 0;

  /** `file` is a path, or content to be written. The process's `result` adds its one JSON document as `report`. */
  function start(file, args, env = {}) {
    const isPath = typeof file === "string";
    const path = isPath ? file : join(sandbox.folder, `lanes-${++count}.json`);
    if (!isPath) writeFileSync(path, Buffer.isBuffer(file) ? file : JSON.stringify(file, null, 2));
    const child = sandbox.cli(["workflow", ...args, "--file", path], {
      env: { PATH: `${bin}:${sandbox.env.PATH}`, ...env },
    });
    const result = child.then(({ exitCode, stdout, stderr }) => ({
      exitCode,
      stdout,
      stderr,
      report: JSON.parse(stdout),
    }));
    return { child, result };
  }
  return {
    start,
    command: (file, args, env?) => start(file, args, env).result,
    /** Runs the workflow `main`. */
    run: (file, args = [], env?) => start(file, ["run", "main", ...args], env).result,
  };
}

/** A file whose workflow `main` has these steps. */
export const main = (steps, more = {}, others = {}) => ({ workflows: { main: { steps, ...more }, ...others } });

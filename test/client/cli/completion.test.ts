import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { spawn as spawnOnTerminal } from "node-pty";
import { afterAll, beforeAll, expect, it, onTestFinished } from "vitest";
import { binPath } from "../../../host/installation/package.js";
import { startDaemon } from "../../rig/daemon.js";
import { describeWith } from "../../rig/needs.js";

/** What is typed before Tab, and the line after it. */
const CASES = [
  ["handset snaps", "handset snapshot"],
  ["handset --json --timeout 5s snaps", "handset --json --timeout 5s snapshot"],
  ["handset daemon ru", "handset daemon run"],
  ["handset help snaps", "handset help snapshot"],
  ["handset tap OK --cont", "handset tap OK --container"],
  ["handset tap OK --idem", "handset tap OK --idempotency-key"],
  ["handset tap --report d", "handset tap --report diff"],
  ["handset tap --report=d", "handset tap --report=diff"],
  ["handset rotate --platform ios l", "handset rotate --platform ios landscape"],
  ["handset tool swipeA", "handset tool swipeAt"],
  ["handset install Sho", "handset install Shop.apk"],
  ["handset snapshot --device vir", "handset snapshot --device virtual-1"],
];

let daemon;
let env;
beforeAll(async () => {
  daemon = await startDaemon({ virtual: 1 });
  const bin = join(daemon.folder, "bin");
  mkdirSync(bin);
  writeFileSync(join(bin, "handset"), `#!/bin/sh\nexec "${process.execPath}" "${binPath()}" "$@"\n`, { mode: 0o755 });
  writeFileSync(join(daemon.folder, "Shop.apk"), "");
  env = { ...daemon.env, PATH: `${bin}:${daemon.env.PATH}` };
});
afterAll(() => daemon.stop());

const INTERACTIVE = {
  bash: { args: ["--norc", "--noprofile"], setUp: 'eval "$(handset completion bash)"' },
  zsh: { args: ["-f"], setUp: 'bindkey -e; autoload -U compinit; compinit -u -D; eval "$(handset completion zsh)"' },
};

for (const [shell, { args, setUp }] of Object.entries(INTERACTIVE)) {
  describeWith([shell], shell, () => {
    it("completes commands, flags, choices, files and devices on Tab", async () => {
      const terminal = spawnOnTerminal(shell, args, { env, cwd: daemon.folder, name: "xterm", cols: 200 });
      onTestFinished(() => terminal.kill("SIGKILL"));
      let shown = "";
      terminal.onData((data) => {
        shown += data;
      });
      const said = async (keys: string, mark: number) => {
        terminal.write(keys);
        const answer = new RegExp(`<${mark}:([^>]*)>`);
        await expect.poll(() => shown).toMatch(answer);
        return answer.exec(shown)[1];
      };
      await said(`${setUp}; say() { printf '<%s:%s>\\n' "$((++n))" "$*"; }; say\r`, 1);
      for (const [index, [typed, completed]] of CASES.entries()) {
        // Ctrl-A goes to the start of the line, so that the shell prints the line instead of running it.
        expect(await said(`${typed}\t\u0001say \r`, index + 2)).toBe(completed);
      }
    });
  });
}

describeWith(["fish"], "fish", () => {
  it("completes commands, flags, choices, files and devices", async () => {
    const script = "handset completion fish | source; for line in $argv; echo (complete -C $line)[1]; end";
    const options = { env, cwd: daemon.folder, extendEnv: false, lines: true };
    const { stdout, stderr } = await execa(
      "fish",
      ["--no-config", "-c", script, ...CASES.map(([typed]) => typed)],
      options,
    );
    expect(stderr).toEqual([]);
    expect(stdout.map((line) => line.split("\t")[0])).toEqual(CASES.map(([, line]) => line.split(" ").at(-1)));
  });
});

// Follows a page as its reader would. Every block of the page is used:
//   ```sh                  is run, and must succeed; ```sh fails must fail
//   ```text                is all that the block before it printed, where … stands for anything
//   ```yaml title="a.yaml" is saved as that file
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { execa } from "execa";
import { expect, onTestFinished } from "vitest";
import { quoteWord } from "../../host/processes/quote.js";
import { lanesIn } from "../client/cli/workflow/lanes.js";
import { root } from "../rig/paths.js";
import { makeSandbox, type SandboxOptions } from "../rig/sandbox.js";

export function blocksOf(page: string) {
  return [...readFileSync(join(root, page), "utf8").matchAll(/^```(\w*)(.*)\n([\s\S]*?)^```/gm)].map(
    ([, language, marks, code]) => ({
      language,
      code,
      fails: marks === " fails",
      file: /title="(.*)"/.exec(marks)?.[1],
    }),
  );
}

/** A reader's machine for one test, with `handset` on its PATH and the doubles of `rig`, which is stopped with it. */
export function makeMachine(rig: SandboxOptions & { stop?() } = {}) {
  const sandbox = makeSandbox({ env: rig.env, config: rig.config });
  lanesIn(sandbox);
  onTestFinished(async () => {
    await sandbox.cli(["daemon", "stop"]);
    await rig.stop?.();
    sandbox.remove();
  });
  const env = { ...sandbox.env, PATH: `${join(sandbox.folder, "bin")}${delimiter}${sandbox.env.PATH}` };
  const exported = quoteWord(join(sandbox.folder, "exported.sh"));
  const machine = {
    ...sandbox,
    env,
    has: (name: string) => existsSync(join(sandbox.folder, name)),
    read: (name: string) => readFileSync(join(sandbox.folder, name), "utf8"),
    write(name: string, content: string, mode?: number) {
      mkdirSync(dirname(join(sandbox.folder, name)), { recursive: true });
      writeFileSync(join(sandbox.folder, name), content, { mode });
    },
    /** As in one terminal: what a script exports is there for the next. */
    async paste(script: string, { fails = false } = {}) {
      const whole = `exec 2>&1; . ${exported}; trap "export -p > ${exported}" EXIT; set -e\n${script}`;
      const options = { cwd: sandbox.folder, env, extendEnv: false, reject: false, stdin: "ignore" };
      const { exitCode, stdout } = await execa("bash", ["-c", whole], options);
      expect(exitCode !== 0, `exit code ${exitCode} from:\n${script}\n${stdout}`).toBe(fails);
      return stdout;
    },
  };
  machine.write("exported.sh", "");
  return machine;
}

/** Without what differs from run to run: times, made-up ids and the widths of columns. */
const steady = (text: string) =>
  text
    .replace(/\b\d+(\.\d+)? ?m?s\b/g, "TIME")
    .replace(/\brun-[0-9a-f]{6}\b/g, "RUN")
    .replace(/ +/g, " ")
    .trim();

export function expectShown(printed: string, shown: string) {
  const parts = steady(shown)
    .split(/\n?…\n?/)
    .map((part) => part.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"));
  expect(steady(printed), `The page shows:\n${shown}\nIt printed:\n${printed}\n`).toMatch(
    new RegExp(`^${parts.join("[^]*")}$`),
  );
}

interface Following {
  /** The page's words for what is the reader's own, such as a host, and what they are here. A function is given all output so far. */
  standIns?: Record<string, string | ((printed: string) => string)>;
  /** By some of a block's words: what the reader does with it. `usual` pastes or saves it, on another machine if given one. */
  special?: Record<string, (code: string, usual: (on?) => Promise<string>) => unknown>;
}

/** Gives all that was printed. */
export async function follow(page: string, machine, { standIns = {}, special = {} }: Following = {}) {
  const printed: string[] = [];
  const unused = new Set(Object.keys(special));
  for (const { language, code: written, fails, file } of blocksOf(page)) {
    const code = Object.entries(standIns).reduce(
      (text, [word, own]) => text.replaceAll(word, () => (typeof own === "string" ? own : own(printed.join("\n")))),
      written,
    );
    if (language === "text") {
      expectShown(printed.at(-1), code);
      continue;
    }
    const usual = async (on = machine) => {
      if (file) return on.write(file, code);
      expect(language, `Nothing uses this block of ${page}:\n${code}`).toBe("sh");
      return on.paste(code, { fails });
    };
    const words = Object.keys(special).find((each) => written.includes(each));
    unused.delete(words);
    printed.push((await (words ? special[words](code, usual) : usual())) ?? "");
  }
  expect([...unused], `${page} has no block with these words`).toEqual([]);
  return printed.join("\n");
}

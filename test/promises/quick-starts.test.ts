import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { afterAll, beforeAll, expect, it } from "vitest";
import { lanesIn } from "../client/cli/workflow/lanes.js";
import { startIosRig } from "../rig/ios/index.js";
import { root } from "../rig/paths.js";
import { makeSandbox } from "../rig/sandbox.js";

const read = (path) => readFileSync(join(root, path), "utf8");
const blocksOf = (path, language) =>
  [...read(path).matchAll(new RegExp(`^\`\`\`${language}\\n([\\s\\S]*?)^\`\`\``, "gm"))].map(([, block]) => block);
const quickStartOf = (path) => blocksOf(path, "sh").find((block) => block.includes("--virtual"));
const commandsInComments = (path) => [...read(path).matchAll(/^(?:#|\/\/) {3}(handset .*)$/gm)].map(([, line]) => line);

// A Mac with a booted simulator of the user's own, and a daemon that some earlier command started.
let rig;
let sandbox;
beforeAll(async () => {
  rig = await startIosRig();
  sandbox = makeSandbox({ env: rig.env, config: rig.config });
  lanesIn(sandbox);
  cpSync(join(root, "examples"), join(sandbox.folder, "examples"), { recursive: true });
  expect((await sandbox.cli(["devices"])).stdout).toContain(rig.deviceId);
});
afterAll(async () => {
  await sandbox.cli(["daemon", "stop"]);
  await rig.stop();
  sandbox.remove();
});

async function paste(script) {
  const env = { ...sandbox.env, PATH: `${join(sandbox.folder, "bin")}:${sandbox.env.PATH}` };
  const { exitCode, all, stdout } = await execa("sh", ["-ec", script], {
    cwd: sandbox.folder,
    env,
    extendEnv: false,
    all: true,
    reject: false,
  });
  expect(exitCode, all).toBe(0);
  const { histories } = JSON.parse((await sandbox.cli(["tool", "listHistories"])).stdout);
  expect(histories.length).toBeGreaterThan(0);
  expect(
    histories.flatMap(({ devices }) => devices).filter(({ deviceId }) => !deviceId.startsWith("virtual-")),
  ).toEqual([]);
  return stdout;
}

it("has a README whose example signs in when pasted twice, and leaves the shell as it was", async () => {
  const example = quickStartOf("README.md");
  const printed = await paste(`${example}${example}echo "left: $HANDSET_SESSION."`);
  expect(printed.match(/Signed in as ada@example\.com$/gm)).toHaveLength(2);
  expect(printed).toMatch(/left: \.$/);
  expect(existsSync(join(sandbox.folder, "items.png"))).toBe(true);
}, 120_000);

it("runs the other quick starts on virtual devices alone", async () => {
  writeFileSync(join(sandbox.folder, "sign-in.yaml"), blocksOf("docs/plans.md", "yaml")[0]);
  const examples = ["examples/plans/sign-in.yaml", "examples/workflow.jsonc"].flatMap(commandsInComments);
  // An example may repeat the manual's own commands.
  const commands = new Set([...quickStartOf("docs/plans.md").split("\n"), ...examples]);
  expect(await paste([...commands].join("\n"))).toContain('"status": "ok"');
}, 120_000);

// zsh, a Mac's shell, takes a pasted # for an argument, and reads the quotes and separators in a line that starts with one.
const manual = readdirSync(join(root, "docs")).filter((name) => name.endsWith(".md"));
it.each(["README.md", ...manual.map((name) => `docs/${name}`)])("has no comment in a command of %s", (path) => {
  expect(blocksOf(path, "sh").filter((block) => / # |^#.*['"`;&|<>()$]/m.test(block))).toEqual([]);
});

import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { blocksOf, makeMachine } from "../guides/runner.js";
import { startIosRig } from "../rig/ios/index.js";
import { root } from "../rig/paths.js";

const commandsInComments = (path) =>
  [...readFileSync(join(root, path), "utf8").matchAll(/^(?:#|\/\/) {3}(handset .*)$/gm)].map(([, line]) => line);

it("runs the commands of the examples and of the page on plans on virtual devices alone, beside a booted simulator", async () => {
  const rig = await startIosRig();
  const machine = makeMachine(rig);
  cpSync(join(root, "examples"), join(machine.folder, "examples"), { recursive: true });
  expect(await machine.paste("handset devices")).toContain(rig.deviceId);
  const firstOfPlans = (language) => blocksOf("docs/plans.md").find((block) => block.language === language).code;
  machine.write("sign-in.yaml", firstOfPlans("yaml"));
  const examples = ["examples/plans/sign-in.yaml", "examples/workflow.jsonc"].flatMap(commandsInComments);
  // An example may repeat the manual's own commands.
  const commands = new Set([...firstOfPlans("sh").split("\n"), ...examples]);
  expect(await machine.paste([...commands].join("\n"))).toContain('"status": "ok"');
  expect(await rig.received(rig.deviceId)).toEqual([]);
});

// zsh, a Mac's shell, takes a pasted # for an argument, and reads the quotes and separators in a line that starts with one.
const manual = readdirSync(join(root, "docs"), { recursive: true }).filter((name) =>
  /^(guides\/)?[^/]+\.md$/.test(name),
);
it.each(["README.md", ...manual.map((name) => `docs/${name}`)])("has no comment in a command of %s", (page) => {
  const commands = blocksOf(page).filter(({ language }) => language === "sh");
  expect(commands.filter(({ code }) => / # |^#.*['"`;&|<>()$]/m.test(code))).toEqual([]);
});

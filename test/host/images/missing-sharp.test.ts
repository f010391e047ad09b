import { cpSync, mkdirSync, readdirSync, realpathSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { expect, it } from "vitest";
import { backgroundSandbox } from "../../client/cli/daemon/sandbox.js";
import { root } from "../../rig/paths.js";

it("without sharp's binary, says so with the cure, and drives on", async () => {
  const box = backgroundSandbox();
  const folder = join(realpathSync(box.folder), "checkout");
  const link = (name) => symlinkSync(join(root, "node_modules", name), join(folder, "node_modules", name));
  mkdirSync(join(folder, "node_modules/@img"), { recursive: true });
  for (const name of ["package.json", "dist", "node_modules/sharp"]) {
    cpSync(join(root, name), join(folder, name), { recursive: true });
  }
  for (const name of readdirSync(join(root, "node_modules"))) if (name !== "sharp" && name !== "@img") link(name);
  link("@img/colour");
  const cli = (...words) =>
    execa(process.execPath, [join(folder, "dist/handset.cjs"), ...words], {
      env: box.env,
      extendEnv: false,
      reject: false,
    });
  const cause = /does not load: its binary for \w+-\w+ is not installed/;
  const cure = `npm --prefix ${folder} install --include=optional --ignore-scripts --no-save && handset daemon restart`;

  await cli("daemon", "start", "--virtual", "1");
  const refused = await cli("screenshot", join(folder, "screen.png"));
  expect(refused.exitCode).toBe(7);
  expect(refused.stderr.split("\n")).toEqual([expect.stringMatching(cause), `  ${cure}`]);
  expect((await cli("snapshot")).exitCode).toBe(0);
  const { findings } = JSON.parse((await cli("doctor", "--json")).stdout);
  const finding = { status: "warning", message: expect.stringMatching(cause), fix: cure };
  expect(findings.find(({ check }) => check === "sharp")).toMatchObject(finding);
});

import { cpSync, mkdirSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { execa } from "execa";
import { extract } from "tar";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { root } from "../rig/paths.js";
import { makeSandbox } from "../rig/sandbox.js";

const sandbox = makeSandbox();
const project = join(sandbox.folder, "project");
const installed = join(project, "node_modules/handset");
const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
const inProject = (program, args) => execa(program, args, { cwd: project, env: sandbox.env, extendEnv: false });

// Packs an unbuilt copy, and lays it out as npm would, beside its declared dependencies and no others.
beforeAll(async () => {
  const checkout = join(sandbox.folder, "checkout");
  const filter = (path) => !/^(node_modules|dist|test|\.git)$/.test(relative(root, path));
  cpSync(root, checkout, { recursive: true, filter });
  symlinkSync(join(root, "node_modules"), join(checkout, "node_modules"));
  await execa("npm", ["pack", "--pack-destination", sandbox.folder], { cwd: checkout });
  mkdirSync(installed, { recursive: true });
  await extract({ file: join(sandbox.folder, `handset-${manifest.version}.tgz`), cwd: installed, strip: 1 });
  for (const name of [...Object.keys(manifest.dependencies), "@types/node"]) {
    mkdirSync(dirname(join(project, "node_modules", name)), { recursive: true });
    symlinkSync(join(root, "node_modules", name), join(project, "node_modules", name));
  }
}, 300_000);
afterAll(() => sandbox.remove());

describe("the packed package, outside the checkout", () => {
  it("runs the demo", async () => {
    const { stdout } = await inProject(join(installed, manifest.bin.handset), ["demo"]);
    expect(stdout.match(/releases virtual-/g)).toHaveLength(3);
  });

  it("installs the skill for coding agents", async () => {
    await inProject(join(installed, manifest.bin.handset), ["skill", "install", "--project"]);
    expect(readFileSync(join(project, ".agents/skills/handset/SKILL.md"), "utf8")).toContain("name: handset");
  });

  it("drives a device and draws its screen through its exports", async () => {
    const program = `
      import { connect } from "handset";
      import { tools } from "handset/protocol";
      import { startVirtualDaemon } from "handset/testing";
      import "handset/view";
      const daemon = await startVirtualDaemon();
      const client = await connect({ socketPath: daemon.socketPath });
      console.log(tools.screenshot.output.parse(await client.tool("screenshot", { maxWidth: 100 })).width);
      await client.close();
      await daemon.stop();`;
    expect((await inProject(process.execPath, ["--input-type=module", "-e", program])).stdout).toBe("100");
  });

  it("has WebDriverAgent's Xcode project and its licence, and none of its JavaScript", () => {
    const shipped = (path) => join(installed, "dist/webdriveragent", path);
    expect(readFileSync(shipped("LICENSE"), "utf8")).toContain("For WebDriverAgent software");
    expect(readdirSync(shipped("WebDriverAgent.xcodeproj/xcshareddata/xcschemes"))).toContain(
      "WebDriverAgentRunner.xcscheme",
    );
    expect(statSync(shipped("Scripts/embed-runner-icon.sh")).mode & 0o100).not.toBe(0);
    expect(readdirSync(shipped(""), { recursive: true }).filter((name) => /\.(m?js|ts)$/.test(name))).toEqual([]);
  });

  it("types a user's calls", async () => {
    const program = `
      import { connect } from "handset";
      const lease = await (await connect()).acquire({ platform: "ios" });
      export const outline: string = (await lease.tool("snapshot")).outline;
      // @ts-expect-error
      await lease.tool("tapAt", { x: "left" });`;
    writeFileSync(join(project, "user.mts"), program);
    const flags = ["--noEmit", "--strict", "--skipLibCheck", "--module", "nodenext", "--types", "node"];
    const { stdout } = await inProject(join(root, "node_modules/.bin/tsc"), [...flags, "user.mts"]);
    expect(stdout).toBe("");
  });
});

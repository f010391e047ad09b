import { cpSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { parse } from "yaml";
import { root } from "../rig/paths.js";
import { follow, makeMachine } from "./runner.js";

const SKILL = "skills/handset/SKILL.md";
const [CLAUDE, CODEX] = [`.claude/${SKILL}`, `.agents/${SKILL}`];
const shipped = readFileSync(join(root, SKILL), "utf8");

describe("the skill", () => {
  it("has the front matter that the Agent Skills format asks for", () => {
    const { name, description, compatibility, ...others } = parse(/^---\n([\s\S]*?)\n---\n/.exec(shipped)[1]);
    expect({ name, others }).toEqual({ name: "handset", others: {} });
    expect(description.length).toBeLessThanOrEqual(1024);
    expect(compatibility.length).toBeLessThanOrEqual(500);
  });

  it("has examples that run, and that leave no lease", async () => {
    const machine = makeMachine();
    await machine.paste("handset daemon start --virtual 2");
    const printed = await follow(SKILL, machine, { standIns: { "<id>": (soFar) => /^\S{36}$/m.exec(soFar)[0] } });
    expect(printed).toContain("Opened item 24");
    expect(printed).toContain("1 passed");
    expect(JSON.parse(await machine.paste("handset sessions --json")).sessions).toEqual([]);
  });

  it("is right about a sandbox that refuses the socket", async () => {
    const machine = makeMachine();
    const refusal = 'Object.assign(new Error("connect EPERM"), { code: "EPERM" })';
    machine.write(
      "sandbox.cjs",
      `require("net").Socket.prototype.connect = function () { return this.destroy(${refusal}); };`,
    );
    await machine.paste("handset daemon start");
    const { exitCode, stderr } = await machine.cli(["devices"], { env: { NODE_OPTIONS: "--require ./sandbox.cjs" } });
    expect({ exitCode, stderr }).toEqual({ exitCode: 8, stderr: expect.stringContaining("sandbox") });
  });
});

describe("handset skill install", () => {
  const outcomes = async (machine, flags = "") =>
    JSON.parse(await machine.paste(`handset skill install --json ${flags}`)).files.map(({ outcome }) => outcome);

  it("writes each agent's copy once, and starts no daemon", async () => {
    const machine = makeMachine();
    expect(await outcomes(machine)).toEqual(["installed", "installed"]);
    for (const copy of [CLAUDE, CODEX]) expect(machine.read(copy).startsWith(shipped)).toBe(true);
    machine.write(CODEX, machine.read(CODEX).replaceAll("\n", "\r\n"));
    expect(await outcomes(machine)).toEqual(["unchanged", "unchanged"]);
    expect(`${await machine.paste("handset skill show")}\n`).toBe(shipped);
    expect(machine.has("d.sock")).toBe(false);
  });

  it("updates a copy that another release wrote", async () => {
    const machine = makeMachine();
    machine.write("older/package.json", "{}");
    machine.write(`older/${SKILL}`, "An older skill.\n");
    cpSync(join(root, "dist"), join(machine.folder, "older/dist"), {
      recursive: true,
      filter: (path) => !/dist\/(types|webdriveragent)/.test(path),
    });
    await machine.paste("node older/dist/handset.cjs skill install --agent claude");
    expect(machine.read(CLAUDE)).toContain("An older skill.");
    expect(await outcomes(machine)).toEqual(["updated", "installed"]);
    expect(machine.read(CLAUDE)).toBe(machine.read(CODEX));
  });

  it("keeps every kind of edit, and writes nothing, unless forced", async () => {
    const machine = makeMachine();
    await outcomes(machine, "--agent codex");
    const installed = machine.read(CODEX);
    for (const edited of [`${installed}Use staging.\n`, installed.replace("ios", "android"), "A skill of my own", ""]) {
      machine.write(CODEX, edited);
      expect(await machine.paste("handset skill install", { fails: true })).toMatch(/\.agents.*--force/);
      expect([machine.read(CODEX), machine.has(CLAUDE)]).toEqual([edited, false]);
    }
    expect(await outcomes(machine, "--force")).toEqual(["installed", "replaced"]);
    expect(machine.read(CODEX)).toBe(installed);
  });

  it("writes where it is told to, and through a link", async () => {
    const machine = makeMachine();
    mkdirSync(join(machine.folder, "project/.agents"), { recursive: true });
    symlinkSync(".agents", join(machine.folder, "project/.claude"));
    await machine.paste(`export CLAUDE_CONFIG_DIR="$HOME/work"
      handset skill install --agent claude
      handset skill install --folder "my agent/skills"
      (cd project && handset skill install --project)`);
    const places = ["work", "my agent", "project/.claude", ".claude", ".agents"];
    expect(places.filter((place) => machine.has(`${place}/${SKILL}`))).toEqual(places.slice(0, 3));
  });

  it("names a place that it cannot write", async () => {
    const machine = makeMachine();
    machine.write(".claude", "a file");
    const { exitCode, stderr } = await machine.cli(["skill", "install"]);
    expect({ exitCode, stderr }).toEqual({ exitCode: 2, stderr: expect.stringMatching(/\.claude.*cannot be written/) });
  });
});

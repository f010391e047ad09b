import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { startDaemon } from "../../rig/daemon.js";
import { planOf } from "../plans/rig.js";

const appId = "com.example.vault";
/** A virtual device forgets all with its daemon, so the app itself shows what a real one would still be showing. */
const KEPT = "Otter9Lantern";
const app = {
  appId,
  links: { "vault://kept": "kept" },
  screens: {
    lock: {
      elements: [
        { field: "Passphrase", id: "phrase", password: true },
        { text: "{{phrase}}", id: "revealed", if: { open: true } },
        { button: "Reveal", tap: { set: { open: true } } },
      ],
    },
    kept: { elements: [{ text: KEPT }, { text: "Your passphrase" }] },
  },
};

let daemon;
beforeAll(async () => {
  daemon = await startDaemon({ virtual: 1, app });
});
afterAll(() => daemon.stop());

const wipe = { tool: "launchApp", appId, clearAppData: true };
const miss = { tool: "tapOn", text: "Nowhere", searchUntil: { duration: 0 } };
const reveal = (text: string) => [
  wipe,
  { tool: "inputText", field: { elementId: "phrase" }, text },
  { tool: "tapOn", text: "Reveal" },
];
const run = (steps: object[], trace = false) => daemon.tool("executePlan", { planContent: planOf(steps), trace });
const filesWith = (text: string) =>
  readdirSync(daemon.folder, { recursive: true, encoding: "utf8" }).filter((name) => {
    const path = join(daemon.folder, name);
    return name !== "app.json" && statSync(path).isFile() && readFileSync(path).includes(text);
  });

test("a password that is still on the screen is in nothing of the next lease's", async () => {
  writeFileSync(join(daemon.folder, "first.yaml"), planOf([...reveal(`\${phrase}`), miss]));
  writeFileSync(join(daemon.folder, "next.yaml"), planOf([miss]));
  const secret = "Walrus7Teapot";
  const first = await daemon.cli([
    "run",
    "first.yaml",
    "--param",
    `phrase=${secret}`,
    "--retries",
    "1",
    "--save-traces",
    "traces",
  ]);
  const next = await daemon.cli(["run", "next.yaml", "--junit", "next.xml", "--save-traces", "traces"]);
  expect(readdirSync(join(daemon.folder, "traces"))).toHaveLength(3);
  expect(next.stdout).toContain("••••••");
  expect(first.stdout + next.stdout).not.toContain(secret);
  await daemon.restart();
  expect(filesWith(secret)).toEqual([]);
}, 120_000);

test.each(["7", "q7", "x".repeat(10) + "long".repeat(60)])(
  "so is one typed without a session, of any length: %#",
  async (secret) => {
    for (const { tool, ...args } of reveal(secret)) await daemon.tool(tool, { ...args, deviceId: "virtual-1" });
    const { error, failedStep } = await run([miss]);
    expect(error).toMatch(/text: "?••••••/);
    expect(failedStep.explanation.nearest).toContainEqual(expect.stringMatching(/^text: "?••••••/));
    expect(error).not.toContain(`: ${secret.slice(0, 10)}`);
  },
);

test("it is forgotten with its app's data", async () => {
  await run(reveal("Reveal"));
  expect((await run([miss])).error).not.toContain("Reveal");
  expect((await run([wipe, miss])).error).toContain("Reveal");
});

test("after a restart, texts of its length are masked until its app is restarted", async () => {
  await run(reveal(KEPT));
  await daemon.restart("SIGKILL");
  const show = { tool: "openLink", url: "vault://kept" };
  const { error, sessionUuid } = await run([show, miss], true);
  expect(error).toContain("Your passphrase");
  const { captures } = await daemon.tool("getHistory", { sessionUuid, captures: true });
  expect(Object.values(captures).some(({ picture }) => picture?.covered?.length === 1)).toBe(true);
  expect(JSON.stringify(captures)).toContain("No logs");
  expect([error.includes(KEPT), filesWith(KEPT)]).toEqual([false, []]);
  expect((await run([{ tool: "launchApp", appId, coldBoot: true }, show, miss])).error).toContain(KEPT);
}, 120_000);

import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { execa } from "execa";
import { expect, it, onTestFinished } from "vitest";
import { makeScratch, root } from "../rig/paths.js";

/** What `npm run imports` says of a tree with these files. */
async function check(files: Record<string, string>) {
  const folder = makeScratch();
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
  return execa(process.execPath, [join(root, "scripts/check-imports.mjs"), folder], { reject: false });
}

it("passes imports that run with the flow", async () => {
  const files = { "daemon/tools/a.ts": 'import { b } from "../pool/b.js";', "daemon/pool/b.ts": "" };
  expect((await check(files)).exitCode).toBe(0);
});

it.each([
  [{ "client/cli/a.ts": 'import { b } from "../../daemon/pool/b.js";' }, "client/ may import only"],
  [{ "daemon/pool/a.ts": 'import type { B } from "../tools/b.js";' }, "daemon/pool/ may import only"],
  [{ "client/library/a.ts": 'await import("../cli/b.js");' }, "client/library/ may import only: no room"],
  [{ "daemon/new/a.ts": 'import { b } from "../pool/b.js";' }, "has no rule yet"],
  [
    { "host/a.ts": 'import type { B } from "./b.js";', "host/b.ts": 'export { a } from "./a.js";' },
    "host/a.ts > host/b.ts > host/a.ts",
  ],
])("refuses %j", async (files, words) => {
  expect(await check(files)).toMatchObject({ exitCode: 1, stderr: expect.stringContaining(words) });
});

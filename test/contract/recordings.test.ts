import { readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { expect, it } from "vitest";
import { describeWith } from "../rig/needs.js";
import { outcomesOf, replay } from "../rig/replay/index.js";

const paths = [join(import.meta.dirname, "recordings"), process.env.HANDSET_RECORDINGS]
  .filter(Boolean)
  .flatMap((folder) => readdirSync(folder).map((name) => join(folder, name)))
  .filter((path) => path.endsWith(".json"));

if (paths.length === 0) it.skip("replays the recordings in test/contract/recordings and HANDSET_RECORDINGS");

for (const path of paths) {
  const file = JSON.parse(readFileSync(path, "utf8"));
  describeWith(file.device?.platform === "android" ? ["adb"] : [], `the recording ${basename(path)}`, () => {
    it("gives each check its recorded outcome", { timeout: 600_000 }, async () => {
      const { checks, unanswered } = await replay(file);
      expect(unanswered, "requests that the recording cannot answer").toEqual([]);
      expect(outcomesOf(checks), JSON.stringify(checks.filter(({ reason }) => reason))).toEqual(file.checks);
    });
  });
}

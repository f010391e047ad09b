import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, it } from "vitest";
import { findNeeded, isAvailableHere, isHeavy } from "../../scripts/needs.mjs";

/**
 * A suite that needs outside programs. Without them it is skipped, by name. With CI=true it fails instead, unless this
 * system cannot have them.
 */
export function describeWith(programs: string[], title: string, suite: () => void) {
  const options = { tags: programs.some(isHeavy) ? ["heavy"] : [] };
  const linuxOnly = programs.filter((program) => !isAvailableHere(program));
  if (linuxOnly.length > 0) return describe(title, options, () => it.skip(`needs Linux, for ${linuxOnly.join(", ")}`));
  const missing = programs.filter((program) => !findNeeded(program));
  if (missing.length === 0) return describe(title, options, suite);
  const reason = `needs ${missing.join(", ")}`;
  return describe(title, options, () => {
    it.skipIf(process.env.CI !== "true")(reason, () => {
      throw new Error(`This suite ${reason}. \`npm test\` installs it, or prints how.`);
    });
  });
}

const corpus = process.env.HANDSET_CORPUS;

/** A suite on real captured output, which is not part of the project. Read the files inside its tests. */
export const describeCorpus = describe.skipIf(!corpus);

export function corpusPath(...parts: string[]) {
  return join(corpus ?? "", ...parts);
}

export function readCorpus(...parts: string[]) {
  return readFileSync(corpusPath(...parts), "utf8");
}

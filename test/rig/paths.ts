import { mkdtempSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { packagePath } from "../../host/installation/package.js";

export const root = packagePath();
export const doublesFolder = join(root, "test/.build");

/** The bundle of a double whose source is `<name>.bin.ts`. */
export function binOf(name: string) {
  return join(doublesFolder, `${name}.cjs`);
}

/** Directly under /tmp, since macOS's own temporary folder leaves too little room for a socket's path. */
export function makeScratch(prefix = "hs") {
  return mkdtempSync(join(realpathSync("/tmp"), `${prefix}-`));
}

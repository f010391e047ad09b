import { mkdtempSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { packagePath } from "../../host/installation/package.js";

export const root = packagePath();

/** The bundle of a double whose source is `<name>.bin.ts`. */
export function binOf(name: string) {
  return join(root, "test/.build", `${name}.js`);
}

/** Directly under /tmp, since macOS's own temporary folder leaves too little room for a socket's path. */
export function makeScratch(prefix = "hs") {
  return mkdtempSync(join(realpathSync("/tmp"), `${prefix}-`));
}

import { mkdirSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { bundleDouble } from "./bundle.js";
import { doublesFolder, root } from "./paths.js";

/** Builds the package, and each double that runs as a process of its own. */
export default async function setup() {
  // Reading these would more than double the cost of each start of Node, and no test leaves the machine.
  delete process.env.NODE_EXTRA_CA_CERTS;
  rmSync(doublesFolder, { recursive: true, force: true });
  mkdirSync(doublesFolder);
  const bins = readdirSync(join(root, "test/rig"), { recursive: true, encoding: "utf8" }).filter((file) =>
    file.endsWith(".bin.ts"),
  );
  await Promise.all([
    execa(process.execPath, [join(root, "scripts/build.mjs")], { stdio: "inherit" }),
    ...bins.map((file) => bundleDouble(join(root, "test/rig", file))),
  ]);
}

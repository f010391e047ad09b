import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { build } from "esbuild";
import { binOf, root } from "./paths.js";

/** Bundled CommonJS asks for Node's own modules through require. */
const REQUIRE =
  'import { createRequire as __require0 } from "node:module"; const require = __require0(import.meta.url);';

/** Builds the package, and each double that runs as a process of its own. */
export default async function setup() {
  execFileSync(process.execPath, [join(root, "scripts/build.mjs")], { stdio: "inherit" });
  const bins = readdirSync(join(root, "test/rig"), { recursive: true, encoding: "utf8" }).filter((file) =>
    file.endsWith(".bin.ts"),
  );
  await Promise.all(
    bins.map((file) =>
      build({
        entryPoints: [join(root, "test/rig", file)],
        outfile: binOf(basename(file, ".bin.ts")),
        bundle: true,
        // A double starts some hundred times in a run, and twice as fast without its packages' files to find and read.
        external: ["node-pty", "opentype.js", "appium-uiautomator2-server"],
        banner: { js: REQUIRE },
        format: "esm",
        platform: "node",
        mainFields: ["module", "main"],
        logLevel: "warning",
      }),
    ),
  );
}

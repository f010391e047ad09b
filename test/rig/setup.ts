import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { build } from "esbuild";
import { binOf, root } from "./paths.js";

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
        packages: "external",
        format: "esm",
        platform: "node",
        logLevel: "warning",
      }),
    ),
  );
}

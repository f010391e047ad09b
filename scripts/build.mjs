// Builds dist/. With --types it also writes the declarations, which the tests do without.
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { build } from "esbuild";
import { buildPageReader, buildPages } from "./build-pages.mjs";
import { buildPrograms } from "./build-programs.mjs";
import { buildWebDriverAgent } from "./build-webdriveragent.mjs";

const root = fileURLToPath(new URL("..", import.meta.url));
const dist = join(root, "dist");
const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));

// These load at every start. As a few bundled files they load far sooner than as their hundreds of modules.
const BUNDLED = ["p-queue", "zod"];
const packages = Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies });

rmSync(dist, { recursive: true, force: true });
await build({
  absWorkingDir: root,
  entryPoints: {
    client: "client/library/index.ts",
    protocol: "protocol/index.ts",
    testing: "client/testing/index.ts",
    "reading-worker": "daemon/reading-worker.ts",
    "script-worker": "client/maestro/scripts/worker.ts",
    "load-app": "daemon/drivers/virtual/app/load.ts",
    view: "client/web/view/index.ts",
  },
  outdir: dist,
  chunkNames: "chunks/[name]-[hash]",
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "node",
  target: "node20.19",
  external: packages.filter((name) => !BUNDLED.includes(name)),
  // Bundled CommonJS asks for Node's own modules through require.
  banner: {
    js: 'import { createRequire as __createRequire } from "node:module"; const require = __createRequire(import.meta.url);',
  },
  logLevel: "warning",
});
if (existsSync(join(root, "assets"))) cpSync(join(root, "assets"), join(dist, "assets"), { recursive: true });
await buildWebDriverAgent(root, dist);
await Promise.all([buildPages(root, dist), buildPageReader(root, dist)]);

const built = (name) => import(pathToFileURL(join(dist, name)).href);
const { loadApp } = await built("load-app.js");
writeFileSync(join(dist, "sample-app.json"), JSON.stringify(await loadApp(join(root, "assets/sample-app.yaml"))));
rmSync(join(dist, "load-app.js"));
const { listTools } = await built("protocol.js");
// A line for each tool, which `findBuiltInTool` relies on.
const lines = listTools().map((tool) => `\n${JSON.stringify(tool)}\n`);
writeFileSync(join(dist, "catalog.json"), `[${lines}]`);
await buildPrograms(root, dist, packages);

if (process.argv.includes("--types")) {
  const typescript = dirname(createRequire(import.meta.url).resolve("typescript/package.json"));
  execFileSync(process.execPath, [join(typescript, "bin/tsc"), "--emitDeclarationOnly"], {
    cwd: root,
    stdio: "inherit",
  });
}

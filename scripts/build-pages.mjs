import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";

/** Bundles each client/web/<name>/page/main.tsx, with the styles it imports, to dist/pages/<name>.js and .css. */
export async function buildPages(root, dist) {
  const pages = readdirSync(join(root, "client/web"))
    .map((name) => [name, join(root, "client/web", name, "page/main.tsx")])
    .filter(([, entry]) => existsSync(entry));
  await build({
    absWorkingDir: root,
    entryPoints: Object.fromEntries(pages),
    outdir: join(dist, "pages"),
    bundle: true,
    minify: true,
    format: "iife",
    target: "es2022",
    jsx: "automatic",
    jsxImportSource: "preact",
    logLevel: "warning",
  });
}

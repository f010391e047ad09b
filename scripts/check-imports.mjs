// Checks that imports run with the flow: between the top-level folders, and between the daemon's parts.
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { fileURLToPath } from "node:url";

const root = process.argv[2] ?? fileURLToPath(new URL("..", import.meta.url));

/** What each folder may import besides itself. The first rule whose folder holds a file applies to it. */
const RULES = [
  { folder: "protocol/", may: [], packages: ["zod"] },
  { folder: "host/", may: ["protocol/"] },
  { folder: "launchd/", may: ["protocol/", "host/"] },
  { folder: "client/", may: ["protocol/", "host/", "launchd/"] },
  { folder: "daemon/screen/", may: ["protocol/"] },
  { folder: "daemon/store/", may: ["protocol/", "host/", "daemon/log.js"] },
  {
    folder: "daemon/drivers/",
    may: [
      "protocol/",
      "host/",
      "daemon/screen/",
      "daemon/back-off.js",
      "daemon/clock.js",
      "daemon/context.js",
      "daemon/log.js",
    ],
  },
  { folder: "daemon/", may: ["protocol/", "host/"] },
  { folder: "bin/", may: ["protocol/", "host/", "client/", "daemon/main.js"] },
];

// Biome formats every import alike, so its text is enough. esbuild would not show those that import only types.
const IMPORT = /(?:^(?:import|export)\b[^;"]*?\bfrom |^import |\bimport\(\s*)"([^"]+)"/gm;

function faultsIn(file) {
  const rule = RULES.find(({ folder }) => file.startsWith(folder));
  return [...readFileSync(join(root, file), "utf8").matchAll(IMPORT)].flatMap(([, name]) => {
    const allowed = name.startsWith(".")
      ? [rule.folder, ...rule.may].some((prefix) => join(dirname(file), name).startsWith(prefix))
      : (rule.packages?.includes(name) ?? true);
    return allowed
      ? []
      : [
          `${file} imports ${name}, but ${rule.folder} may import only: ${[...rule.may, ...(rule.packages ?? [])].join(", ")}`,
        ];
  });
}

const tops = new Set(RULES.map(({ folder }) => folder.split("/")[0]));
const files = readdirSync(root)
  .filter((name) => tops.has(name))
  .flatMap((top) =>
    readdirSync(join(root, top), { recursive: true }).map((file) => relative(root, join(root, top, file))),
  )
  .filter((file) => /\.tsx?$/.test(file));
const faults = files.flatMap(faultsIn);
for (const fault of faults) console.error(fault);
console.log(`Checked the imports of ${files.length} files: ${faults.length} against the flow.`);
process.exitCode = faults.length > 0 ? 1 : 0;

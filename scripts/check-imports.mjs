// Checks that imports run one way: between the top-level folders, between the rooms of daemon/ and client/, and in no
// circle of files. An import of types counts like any other.
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

const root = process.argv[2] ?? fileURLToPath(new URL("..", import.meta.url));

/** The other top-level folders that each may import. */
const FOLDERS = {
  protocol: [],
  host: ["protocol"],
  launchd: ["protocol", "host"],
  daemon: ["protocol", "host"],
  client: ["protocol", "host", "launchd"],
  bin: ["protocol", "host", "client", "daemon"],
};

const FOR_CALLS = ["runtime", "store", "drivers", "pool", "secrets", "calls"];

/** The other rooms that each may import. A file that lies loose in its folder wires them together, and may import any. */
const ROOMS = {
  daemon: {
    runtime: [],
    screen: [],
    store: ["runtime"],
    drivers: ["runtime", "screen"],
    pool: ["runtime", "store", "drivers"],
    server: ["runtime", "store"],
    secrets: ["runtime", "store", "screen"],
    calls: ["runtime", "store", "drivers", "pool", "secrets"],
    targeting: [...FOR_CALLS, "screen"],
    resources: FOR_CALLS,
    backups: FOR_CALLS,
    builds: FOR_CALLS,
    location: FOR_CALLS,
    flicker: FOR_CALLS,
    streams: [...FOR_CALLS, "server"],
    mounts: [...FOR_CALLS, "server"],
    results: [...FOR_CALLS, "screen", "targeting"],
    navigation: [...FOR_CALLS, "screen", "targeting"],
    flows: [...FOR_CALLS, "screen", "targeting"],
    history: [...FOR_CALLS, "screen", "targeting"],
    plans: [...FOR_CALLS, "history"],
    tools: [
      ...FOR_CALLS,
      "screen",
      "targeting",
      "results",
      "resources",
      "backups",
      "builds",
      "location",
      "flicker",
      "streams",
      "navigation",
      "history",
      "plans",
      "flows",
    ],
    farm: [...FOR_CALLS, "server", "streams", "plans", "tools"],
    methods: [...FOR_CALLS, "server", "resources", "streams", "mounts"],
  },
  client: {
    library: [],
    advice: ["library"],
    mcp: ["library", "advice"],
    web: ["library"],
    testing: ["library"],
    maestro: ["library"],
    cli: ["library", "advice", "mcp", "web", "testing", "maestro"],
  },
};

// Biome formats every import alike, so its text is enough. esbuild would not show those that import only types.
const IMPORT = /(?:^(?:import|export)\b[^;"]*?\bfrom |^import |\bimport\(\s*)"([^"]+)"/gm;

const files = readdirSync(root)
  .filter((name) => name in FOLDERS)
  .flatMap((folder) => readdirSync(join(root, folder), { recursive: true }).map((file) => join(folder, file)))
  .filter((file) => /\.tsx?$/.test(file));
const importsOf = new Map(
  files.map((file) => [file, [...readFileSync(join(root, file), "utf8").matchAll(IMPORT)].map(([, name]) => name)]),
);

function placeOf(path) {
  const [folder, room, ...rest] = path.split("/");
  return { folder, room: rest.length > 0 ? room : undefined };
}

/** Why a file may not import something, if it may not. */
function objection(file, name) {
  const from = placeOf(file);
  if (!name.startsWith(".")) return from.folder === "protocol" && name !== "zod" && "protocol/ may import only: zod";
  const path = join(dirname(file), name);
  const to = placeOf(path);
  if (to.folder !== from.folder) {
    const folders = from.room === "screen" && from.folder === "daemon" ? ["protocol"] : FOLDERS[from.folder];
    if (!folders.includes(to.folder)) return `${from.folder}/ may import only: ${folders.join(", ") || "zod"}`;
    return to.folder === "daemon" && path !== "daemon/main.js" && "the daemon is entered only by daemon/main.ts";
  }
  const rooms = ROOMS[from.folder];
  if (!rooms || !from.room || to.room === from.room) return undefined;
  const allowed = rooms[from.room];
  if (!allowed) return `${from.folder}/${from.room}/ has no rule yet: give it one in scripts/check-imports.mjs`;
  return (
    !allowed.includes(to.room) && `${from.folder}/${from.room}/ may import only: ${allowed.join(", ") || "no room"}`
  );
}

function filesImportedBy(file) {
  const paths = importsOf.get(file).filter((name) => name.startsWith("."));
  const stems = paths.map((name) => join(dirname(file), name).replace(/\.js$/, ""));
  return stems.flatMap((stem) => [`${stem}.ts`, `${stem}.tsx`]).filter((path) => importsOf.has(path));
}

function findCircles() {
  const circles = [];
  const finished = new Set();
  const visit = (file, path) => {
    if (path.includes(file)) circles.push([...path.slice(path.indexOf(file)), file]);
    else if (!finished.has(file)) {
      for (const imported of new Set(filesImportedBy(file))) visit(imported, [...path, file]);
      finished.add(file);
    }
  };
  for (const file of files) visit(file, []);
  return circles;
}

const faults = [
  ...files.flatMap((file) =>
    importsOf.get(file).flatMap((name) => {
      const why = objection(file, name);
      return why ? [`${file} imports ${name}, but ${why}`] : [];
    }),
  ),
  ...findCircles().map((circle) => `These import each other in a circle: ${circle.join(" > ")}`),
];
for (const fault of faults) console.error(fault);
console.log(`Checked the imports of ${files.length} files: ${faults.length} against the flow.`);
process.exitCode = faults.length > 0 ? 1 : 0;

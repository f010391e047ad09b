// A start costs little but loading, so the CLI and the daemon are each one CommonJS file with V8's compiled code
// beside it. bin/launcher.cjs runs them.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, copyFileSync, existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { build } from "esbuild";
import { zodAsNamespace } from "./build-plugins.mjs";

/** The packages that each loads at every start, or uses a small part of. The others stay outside, and load on first use. */
const PROGRAMS = {
  cli: { entry: "bin/handset.ts", bundled: ["commander"] },
  daemon: {
    entry: "daemon/main.ts",
    bundled: ["@bufbuild/protobuf", "execa", "jsonc-parser", "p-queue", "pino", "yaml", "zod"],
  },
  fullCli: {
    entry: "bin/handset.ts",
    bundled: ["@modelcontextprotocol/sdk", "commander", "execa", "jsonc-parser", "yaml", "zod"],
  },
};
const REHEARSAL_MS = 60_000;

/** commander loads child_process, with much behind it, for a kind of subcommand that we do not have. */
const withoutChildProcess = {
  name: "without-child-process",
  setup(bundler) {
    bundler.onResolve({ filter: /^node:child_process$/ }, ({ importer, path }) =>
      importer.includes("/commander/") ? { path, namespace: "unused" } : undefined,
    );
    bundler.onLoad({ filter: /./, namespace: "unused" }, () => ({ contents: "module.exports = {};" }));
  },
};

const daemonApart = {
  name: "daemon-apart",
  setup(bundler) {
    bundler.onResolve({ filter: /\/daemon\/main\.js$/ }, () => ({ path: "handset:daemon", external: true }));
  },
};

async function bundle(root, dist, name, packages) {
  const { entry, bundled } = PROGRAMS[name];
  const { outputFiles } = await build({
    absWorkingDir: root,
    entryPoints: [entry],
    write: false,
    bundle: true,
    format: "cjs",
    platform: "node",
    target: "node20.19",
    // jsonc-parser's `main` is UMD, whose requires a bundler cannot follow.
    mainFields: ["module", "main"],
    minifyWhitespace: true,
    minifySyntax: true,
    lineLimit: 200,
    external: packages.filter((each) => !bundled.includes(each)),
    define: { "import.meta.url": "__url" },
    plugins: [withoutChildProcess, daemonApart, zodAsNamespace],
    logLevel: "warning",
  });
  const body = outputFiles[0].text
    // A script that comes from V8's cache cannot import(), so the launcher lends it a function that can.
    .replace(/(?<![\w$.])import\((?=\s*")/g, "__import(")
    // ASCII needs no decoding, and half the memory. esbuild escapes all but regular expressions and comments.
    .replace(/[\u0080-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
  writeFileSync(join(dist, `${name}.cjs`), `(function(module,require,__import,__url){"use strict";${body}})`);
}

/** V8 caches only the functions that have run, so each program runs once. A failure costs only speed. */
async function rehearse(launcher, name, args, env) {
  const program = `
    // A cache is good only under the flags that it was written with, and the daemon changes some as it runs.
    require("node:v8").setFlagsFromString = () => {};
    const { scripts } = require(process.argv[1]);
    process.on("exit", () => {
      const { script, cachePath } = scripts.${name};
      require("node:fs").writeFileSync(cachePath, script.createCachedData());
    });`;
  const child = spawn(process.execPath, ["-e", program, launcher, ...args], {
    env,
    stdio: ["ignore", "ignore", "pipe"],
    timeout: REHEARSAL_MS,
    killSignal: "SIGKILL",
  });
  const exited = once(child, "exit");
  await Promise.race([once(child.stderr, "data"), exited]);
  return { child, exited };
}

/** The daemon has both platforms on, with programs that do nothing and sockets that lead nowhere. */
async function writeCodeCaches(launcher) {
  // macOS's own temporary folder leaves too little room for a socket's path.
  const home = mkdtempSync("/tmp/handset-build-");
  try {
    const nothing = join(home, "nothing");
    writeFileSync(nothing, "#!/bin/sh\nexit 1\n", { mode: 0o755 });
    const programs = { adb: nothing, emulator: nothing, xcrun: nothing, idb_companion: nothing };
    writeFileSync(join(home, "config.json"), JSON.stringify({ programs }));
    const env = {
      HOME: home,
      HANDSET_HOME: home,
      AUTOMOBILE_DAEMON_SOCKET_PATH: join(home, "daemon.sock"),
      ADB_SERVER_SOCKET: `localfilesystem:${join(home, "no-adb")}`,
      USBMUXD_SOCKET_ADDRESS: `UNIX:${join(home, "no-usbmuxd")}`,
    };
    // Named, so that the code that reads YAML runs too.
    const app = join(dirname(launcher), "assets/sample-app.yaml");
    const daemon = await rehearse(launcher, "daemon", ["daemon", "run", "--virtual", "1", "--app", app], env);
    if (existsSync(env.AUTOMOBILE_DAEMON_SOCKET_PATH)) {
      await (await rehearse(launcher, "cli", ["tap", "5", "600", "--device", "virtual-1"], env)).exited;
      // Each run adds to the cache that the last one wrote.
      const workflow = join(home, "workflow.json");
      writeFileSync(workflow, JSON.stringify({ workflows: { nothing: { steps: [":"] } } }));
      for (const args of [["workflow", "run", "nothing", "--file", workflow], ["mcp"]]) {
        await (await rehearse(launcher, "fullCli", args, env)).exited;
      }
    }
    daemon.child.kill();
    await daemon.exited;
  } finally {
    rmSync(home, { recursive: true, force: true });
  }
}

export async function buildPrograms(root, dist, packages) {
  await Promise.all(Object.keys(PROGRAMS).map((name) => bundle(root, dist, name, packages)));
  const launcher = join(dist, "handset.cjs");
  copyFileSync(join(root, "bin/launcher.cjs"), launcher);
  chmodSync(launcher, 0o755);
  await writeCodeCaches(launcher);
}

// k-kohey/axe 0.0.13, as far as its command line and its output go. It plays `axe.json` in its working folder.
import { appendFileSync, existsSync, mkdirSync, readFileSync, writeFileSync, writeSync } from "node:fs";
import { basename, delimiter, join } from "node:path";
import { parseArgs } from "node:util";

const PNG = Buffer.from(
  "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mP8z8BQDwAEhQGAhKmMIQAAAABJRU5ErkJggg==",
  "base64",
);
const text = { type: "string" } as const;
const COMMON = { project: text, workspace: text, scheme: text, configuration: text, device: text };
const FLAGS = {
  once: { preview: text },
  watch: { preview: text },
  report: { output: text, format: text, wait: text, concurrency: text },
};

function say(line: string) {
  // A pipe may take only a part, or nothing for now.
  for (let rest = Buffer.from(`${line}\n`); rest.length > 0; ) {
    try {
      rest = rest.subarray(writeSync(2, rest));
    } catch (error) {
      if (error.code !== "EAGAIN") throw error;
    }
  }
}

function fail(message: string): never {
  say(
    `Error: ${message}\nUsage:\n  axe preview <source-file.swift> [flags]\n\nFlags:\n  -h, --help   help for preview\n`,
  );
  process.exit(1);
}

const [command, ...words] = process.argv.slice(2);
if (command === "--help") {
  console.log("axe (Alternative Xcode Environment) provides command-line development tools for iOS simulators.");
  process.exit(0);
}
const mode = words[0] === "watch" || words[0] === "report" ? words.shift() : "once";
const options = { ...COMMON, "reuse-build": { type: "boolean" }, ...FLAGS[mode] };
const { values: flags, positionals: files } = parseArgs({ args: words, options, allowPositionals: true });
const script = JSON.parse(readFileSync("axe.json", "utf8"));
const previewsOf = (file: string) => [...readFileSync(file, "utf8").matchAll(/^#Preview(?:\("(.*?)"\))?/gm)];

if (!existsSync(".axerc") && !flags.scheme) fail("--scheme is required. Use the flag or set SCHEME in .axerc");
if (!process.env.PATH.split(delimiter).some((folder) => existsSync(join(folder, "idb_companion")))) {
  fail("idb_companion not found in PATH. Install via: brew install facebook/fb/idb-companion");
}
for (const file of files) if (previewsOf(file).length === 0) fail(`no #Preview blocks found in ${basename(file)}`);
const isParallel = files.length > 1 && flags.concurrency !== "1";
const simulator = isParallel || !flags.device ? "one of its own" : flags.device;
appendFileSync("axe.calls", `${JSON.stringify({ mode, flags, files, simulator, pid: process.pid })}\n`);
if (script.buildLog) fail(`xcodebuild build failed: exit status 65\n${script.buildLog}`);

if (mode === "watch" || script.hang) {
  process.on("SIGTERM", () => process.exit(0));
  setInterval(() => {}, 1000);
  say("Preview launched with hot-reload support.");
} else if (script.silent) {
  process.exit(0);
} else if (mode === "once") {
  const count = previewsOf(files[0]).length;
  if (Number(flags.preview) >= count) fail(`preview index ${flags.preview} out of range (0-${count - 1})`);
  say("[3/3] Capturing preview... (0.1s)");
  process.stdout.write(PNG);
} else {
  const assets = join(flags.output, "axe_swiftui_preview_report_assets");
  mkdirSync(assets, { recursive: true });
  const all = files.flatMap((file, at) => previewsOf(file).map(([, title], index) => ({ file, at, title, index })));
  const good = all.filter(({ title }) => title !== script.broken?.title || !script.broken);
  for (const { file, at, index } of good) {
    writeFileSync(join(assets, `${basename(file, ".swift")}--0000000${at}--preview-${index}.png`), PNG);
  }
  writeFileSync(join(flags.output, `axe_swiftui_preview_report.${flags.format}`), "<!DOCTYPE html>");
  const failed = all.length - good.length;
  if (failed > 0) fail(`${failed} of ${all.length} preview captures failed (report generated with partial results)`);
}

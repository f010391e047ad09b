import { delimiter, dirname, join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as delay } from "node:timers/promises";
import { findPlaces } from "../../../host/places.js";
import { isExecutable, locateProgram } from "../../../host/processes/programs.js";
import { run } from "../../../host/processes/run.js";
import { describeExit, ProcessTree } from "../../../host/processes/tree.js";
import { loadConfig } from "../../../host/user-files/config.js";
import { shorten } from "../../../host/words.js";
import { HandsetError } from "../../../protocol/errors.js";

/** In the help of k-kohey/axe, and not in that of cameroncooke/AXe, which installs a program of the same name. */
const OWN_WORDS = "Alternative Xcode Environment";
const INSTALL = "Install it from https://github.com/k-kohey/axe, or name it as programs.axe in config.json.";
const MAX_PICTURE_BYTES = 64 * 1024 * 1024;
/** What it started in a session of its own may outlive it, and hold its pipes open. */
const DRAIN_MS = 5000;
const KEPT_LINES = 200;
const TOLD_LINES = 30;

export interface Axe {
  program: string;
  env: NodeJS.ProcessEnv;
}

export async function findAxe(env: NodeJS.ProcessEnv, signal: AbortSignal): Promise<Axe> {
  const { programs } = await loadConfig(findPlaces(env).config);
  const folders = (env.PATH ?? "").split(delimiter);
  // Its installer puts it in ~/.local/bin, which is seldom ahead of Homebrew's folder.
  const usual = [...folders, join(env.HOME ?? "", ".local/bin")].map((PATH) => locateProgram("axe", {}, { PATH }));
  const candidates = [...new Set(programs.axe ? [programs.axe].filter(isExecutable) : usual)].flatMap(
    (path) => path ?? [],
  );
  for (const program of candidates) {
    if (!(await run(program, ["--help"], { env, signal })).stdout.includes(OWN_WORDS)) continue;
    // It will not start without idb_companion on its PATH.
    const companion = locateProgram("idb_companion", programs, env);
    return { program, env: { ...env, PATH: [...folders, ...(companion ? [dirname(companion)] : [])].join(delimiter) } };
  }
  const seen = candidates[0]
    ? `${candidates[0]} is another program of that name`
    : programs.axe
      ? `programs.axe names ${programs.axe}, which is not a program`
      : "it is not installed";
  throw new HandsetError("missing_program", `Previews need k-kohey/axe, and ${seen}. ${INSTALL}`);
}

/** What it says from its `Error:` on, without the usage that it adds to every failure. Of a long log, the errors. */
function complaintIn(lines: readonly string[]): string {
  const start = lines.findLastIndex((line) => line.startsWith("Error: "));
  const end = lines.lastIndexOf("Usage:");
  const said = lines.slice(Math.max(start, 0), end > start ? end : undefined).filter((line) => line.trim() !== "");
  const errors = said.filter((line) => /\berror: /i.test(line));
  const told = said.length > TOLD_LINES && errors.length > 0 ? errors : said;
  return told
    .slice(-TOLD_LINES)
    .join("\n")
    .replace(/^Error: /, "");
}

/** Runs `axe preview …` to its end, and gives its stdout. Nothing of it is left running. */
export async function runAxe(
  { program, env }: Axe,
  args: readonly string[],
  { signal, onLine }: { signal: AbortSignal; onLine(line: string): void },
): Promise<Buffer> {
  signal.throwIfAborted();
  const axe = await ProcessTree.start(program, ["preview", ...args], { env });
  const { stdout, stderr } = axe.child;
  const closed = new Promise((resolve) => axe.child.once("close", resolve));
  const end = () => void axe.end();
  if (signal.aborted) end();
  signal.addEventListener("abort", end);
  const chunks: Buffer[] = [];
  let bytes = 0;
  stdout.on("data", (chunk: Buffer) => {
    bytes += chunk.length;
    if (bytes <= MAX_PICTURE_BYTES) chunks.push(chunk);
    else end();
  });
  const lines: string[] = [];
  createInterface({ input: stderr }).on("line", (whole) => {
    const line = shorten(whole, 500);
    // A failure quotes xcodebuild's whole log, in which the errors can be far from the end.
    const dropped = lines.push(line) > KEPT_LINES ? lines.findIndex((each) => !/\berror: /i.test(each)) : undefined;
    if (dropped !== undefined) lines.splice(dropped === -1 || dropped === KEPT_LINES ? 1 : dropped, 1);
    onLine(line);
  });
  const exit = await axe.exited;
  signal.removeEventListener("abort", end);
  await axe.end();
  await Promise.race([closed, delay(DRAIN_MS, undefined, { ref: false })]);
  for (const stream of [stdout, stderr]) stream.destroy();
  signal.throwIfAborted();
  if (exit.exitCode === 0) return Buffer.concat(chunks);
  throw new HandsetError("action_failed", `axe ${describeExit(exit)}: ${complaintIn(lines) || "it gave no reason."}`);
}

// Installs the programs that the tests need, when run as root or with --install, then runs the tests.
// It leaves out the suites that need heavy software, unless given --all, or --heavy for those alone.
import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { findNeeded, isAvailableHere, NEEDS } from "./needs.mjs";

const args = process.argv.slice(2);
const isRoot = process.getuid?.() === 0;
const manager = findNeeded("apt-get") ? "apt" : "brew";
const tags = args.includes("--heavy") ? "heavy" : args.includes("--all") ? undefined : "!heavy";
const needed = NEEDS.filter(({ program, heavy }) => isAvailableHere(program) && !(heavy && tags === "!heavy"));
const missing = () => needed.filter(({ program }) => !findNeeded(program));
const packages = () => missing().flatMap((need) => need[manager] ?? []);

function install() {
  console.log(`Installing what the tests need: ${packages().join(" ")}`);
  const run = (program, ...words) => spawnSync(program, words, { stdio: ["ignore", "ignore", "inherit"] });
  if (manager === "brew") return run("brew", "install", ...packages());
  const aptGet = [...(isRoot ? [] : ["sudo"]), "env", "DEBIAN_FRONTEND=noninteractive", "apt-get"];
  run(...aptGet, "update");
  run(...aptGet, "install", "-y", "--no-install-recommends", ...packages());
}

if (packages().length > 0 && (args.includes("--install") || (isRoot && manager === "apt"))) install();

const vitest = fileURLToPath(new URL("../node_modules/vitest/vitest.mjs", import.meta.url));
const forVitest = args.filter((arg) => !["--install", "--all", "--heavy"].includes(arg));
if (tags) forVitest.push(`--tags-filter=${tags}`);
const { status } = spawnSync(process.execPath, [vitest, "run", ...forVitest], { stdio: "inherit" });

if (missing().length > 0) {
  const fate = process.env.CI === "true" ? "failed, because CI=true" : "were skipped";
  const names = missing().map(({ program }) => program);
  console.warn(`\nThe suites that need ${names.join(", ")} ${fate}.`);
  const command = manager === "apt" ? "sudo apt-get install" : "brew install";
  if (packages().length > 0) console.warn(`To run them: ${command} ${packages().join(" ")}`);
}
if (tags === "!heavy")
  console.warn("`npm run test:all` also runs the suites that need adb, a browser, ffmpeg or libimobiledevice.");
if (!process.env.HANDSET_CORPUS)
  console.warn("HANDSET_CORPUS is not set, so the suites on real captures were skipped.");
process.exitCode = status ?? 1;

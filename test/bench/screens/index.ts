import { createHash } from "node:crypto";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import type { Bench } from "../report.js";
import { type Build, loadBuild } from "./build.js";
import { judge, labelsOf, readerOf } from "./oracle.js";
import { type Dump, readAndroid, readIos } from "./views.js";

const MAX_WRONG_REFUSALS = 0.002;

interface Sample {
  name: string;
  /** What the build is given. The oracle always reads the whole dump. */
  source: string;
  dump: Dump;
}

/** A third of the folders, by their names alone, so that a rule can be checked on apps that it was not made for. */
const isHeldOut = ({ name }: Sample) => createHash("sha256").update(dirname(name)).digest()[0] % 3 === 0;
const isIos = ({ name }: Sample) => name.endsWith(".json");
const share = (count: number, of: number) => `${count} (${((100 * count) / Math.max(1, of)).toFixed(2)}%)`;

function samplesIn(folder: string): Sample[] {
  const names = readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((name) => /\.(xml|json)$/.test(name));
  return names.sort().map((name) => {
    const source = readFileSync(join(folder, name), "utf8").trim();
    try {
      return { name, source, dump: name.endsWith(".xml") ? readAndroid(source) : readIos(source) };
    } catch (cause) {
      throw new Error(`${name} in HANDSET_SCREENS is neither an Android hierarchy nor an iOS tree.`, { cause });
    }
  });
}

/** One finding for each label that is not plainly right. */
async function examine(build: Build, samples: Sample[]) {
  const findings: { kind: string; detail: string }[] = [];
  let labels = 0;
  for (const { name, source, dump } of samples) {
    const { outline, tap } = await build(source, dump);
    const isInOutline = readerOf(outline);
    for (const [label, views] of labelsOf(dump)) {
      labels++;
      const answer = tap(label);
      const { verdict, why = "" } = judge(dump, views, answer);
      const detail = [name, JSON.stringify(label.slice(0, 40)), JSON.stringify(answer), why].join("\t");
      const note = (kind: string) => findings.push({ kind, detail });
      if (!isInOutline(label)) note("lost");
      if ("point" in answer && answer.unconfirmed) note(verdict === "wrong" ? "unconfirmed miss" : "unconfirmed");
      else if (verdict !== "right") note(`${verdict} ${"point" in answer ? "hit" : "refusal"}`);
    }
  }
  return { labels, findings };
}

function report(bench: Bench, title: string, { labels, findings }: Awaited<ReturnType<typeof examine>>, hasTargets) {
  const count = (kind: string) => findings.filter((finding) => finding.kind === kind).length;
  const [hits, refusals, lost] = [count("wrong hit"), count("wrong refusal"), count("lost")];
  bench.read({
    name: `${title}, ${labels} labels`,
    value:
      `${hits} wrong hits, ${share(refusals, labels)} wrong refusals, ${lost} labels lost; ` +
      `${share(count("unconfirmed") + count("unconfirmed miss"), labels)} unconfirmed, of which ` +
      `${count("unconfirmed miss")} miss; undecidable: ${count("undecidable hit")} hits, ` +
      `${count("undecidable refusal")} refusals`,
    target: hasTargets ? `0, < ${MAX_WRONG_REFUSALS * 100}%, 0` : undefined,
    met: hits === 0 && lost === 0 && refusals < labels * MAX_WRONG_REFUSALS,
  });
}

/** Taps each label of each real dump by its text, and asks the oracle where the touch went. */
export async function screens(bench: Bench) {
  const { HANDSET_SCREENS: folder, BENCH_RELEASED: released, BENCH_FINDINGS: findingsFile } = process.env;
  if (!folder) return bench.note("No real screens were judged, since HANDSET_SCREENS is not set.");
  const samples = samplesIn(folder);
  const android = samples.filter((sample) => !isIos(sample));
  const sets: Record<string, Sample[]> = {
    Android: android.filter((sample) => !isHeldOut(sample)),
    "Android, held out": android.filter(isHeldOut),
    iOS: samples.filter(isIos),
    // Older dumps have no drawing order. Hiding it from the build shows how good its guesses are on those.
    "Android, order withheld": android
      .filter(({ source }) => /drawing-order="[1-9]/.test(source))
      .map((sample) => ({ ...sample, source: sample.source.replace(/ drawing-order="\d+"/g, "") })),
  };
  const checkouts = { handset: fileURLToPath(new URL("../../..", import.meta.url)), ...(released && { released }) };
  const lines: string[] = [];
  for (const [who, checkout] of Object.entries(checkouts)) {
    const build = await loadBuild(resolve(checkout));
    for (const [set, members] of Object.entries(sets).filter(([, { length }]) => length > 0)) {
      const result = await examine(build, members);
      report(bench, `${who}: ${set}, ${members.length} screens`, result, who === "handset" && !/withheld/.test(set));
      lines.push(...result.findings.map(({ kind, detail }) => `${who}\t${set}\t${kind}\t${detail}\n`));
    }
  }
  bench.note(`The screens are from ${new Set(samples.map(({ name }) => dirname(name))).size} folders.`);
  if (findingsFile) writeFileSync(findingsFile, lines.join(""));
}

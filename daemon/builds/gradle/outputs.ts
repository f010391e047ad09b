import { existsSync } from "node:fs";
import { readFile, stat } from "node:fs/promises";
import { dirname, join } from "node:path";
import { z } from "zod";
import { HandsetError, messageOf } from "../../../protocol/errors.js";
import type { TestCounts } from "../../../protocol/models/build.js";
import type { Context } from "../../runtime/context.js";
import type { Destination, Outcome } from "../builder.js";
import { listFiles } from "../files.js";
import type { Findings } from "../findings.js";
import { readJunit } from "./junit.js";
import type { GradleLog, GradleTask } from "./log.js";

const NO_OUTPUTS = /(^|\/)(\.[^/]*|src|node_modules|intermediates|generated|tmp|kotlin|reports)$/;
const APK_METADATA = /^(.*)\/outputs\/apk\/(?!androidTest\/)(.+)\/output-metadata\.json$/;
const TEST_REPORT = /^(.*)\/(?:test-results\/([^/]+)|outputs\/androidTest-results\/connected.*)\/TEST-[^/]*\.xml$/;

const metadata = z.object({
  applicationId: z.string().min(1),
  elements: z.array(
    z.object({
      outputFile: z.string().endsWith(".apk"),
      filters: z.array(z.object({ filterType: z.string(), value: z.string() })).default([]),
    }),
  ),
});

export const capitalized = (word: string): string => word.charAt(0).toUpperCase() + word.slice(1);

/** Flutter moves every module's build folder up beside the Gradle project. */
async function listOutputs(root: string, ctx: Context): Promise<string[]> {
  const folders = existsSync(join(root, "../pubspec.yaml")) ? [root, join(root, "../build")] : [root];
  const lists = folders.map(async (folder) =>
    (await listFiles(folder, (path) => !NO_OUTPUTS.test(path), ctx.signal)).map((path) => join(folder, path)),
  );
  return (await Promise.all(lists)).flat();
}

function isBuildFolderOf(folder: string, { module }: GradleTask, root: string): boolean {
  const path = module.replaceAll(":", "/");
  return folder === `${root}${path}/build` || folder.endsWith(`/build${path}`);
}

async function readApk(path: string, device: Destination | undefined): Promise<{ path: string; appId: string }[]> {
  const { applicationId: appId, elements } = await readFile(path, "utf8")
    .then((text) => metadata.parse(JSON.parse(text)))
    .catch((error: unknown) => {
      throw new HandsetError("build_failed", `${path} cannot be read (${messageOf(error)}). Build again with --clean.`);
    });
  // With splits there is a whole APK for each ABI, and perhaps a universal one.
  let apk = elements.find(({ filters }) => filters.length === 0);
  if (!apk && device) {
    const abi = await device.architecture();
    apk = elements.find(({ filters }) =>
      filters.every(({ filterType, value }) => filterType !== "ABI" || value === abi),
    );
    if (!apk) {
      const built = elements.map(({ outputFile }) => outputFile).join(", ");
      throw new HandsetError(
        "build_failed",
        `None of ${built} is for ${device.name}, whose ABI is ${abi ?? "unknown"}. Add it to splits.abi, or enable the universal APK.`,
      );
    }
  }
  return apk ? [{ path: join(dirname(path), apk.outputFile), appId }].filter((each) => existsSync(each.path)) : [];
}

/** The APKs that this run packaged or found up to date. Build folders also hold those of other variants and of old modules. */
export async function findApks(
  root: string,
  log: GradleLog,
  device: Destination | undefined,
  ctx: Context,
): Promise<Outcome["products"]> {
  const found = (await listOutputs(root, ctx)).flatMap((path) => {
    const [, folder, variantPath] = APK_METADATA.exec(path) ?? [];
    if (!folder || !variantPath) return [];
    // The metadata's own variantName holds a task's name in some versions of the plugin. The folders are reliable.
    const [first = "", ...rest] = variantPath.split("/");
    return [{ path, folder, variant: first + rest.map(capitalized).join("") }];
  });
  const products: Outcome["products"] = [];
  for (const task of new Map(log.tasks.map((each) => [`${each.module}:${each.name}`, each])).values()) {
    const fitting = found.filter(({ variant }) => task.name === `package${capitalized(variant)}`);
    // settings.gradle can put a module in any folder.
    const own = fitting.length === 1 ? fitting : fitting.filter(({ folder }) => isBuildFolderOf(folder, task, root));
    for (const { path, variant } of own) {
      const choice = `${task.module && `--module ${task.module.slice(1)} `}--variant ${variant}`;
      products.push(...(await readApk(path, device)).map((apk) => ({ ...apk, choice })));
    }
  }
  return products;
}

/** Reads the reports that this run wrote or found up to date, and none that an earlier run left. */
export async function readTestReports(
  root: string,
  log: GradleLog,
  before: ReadonlyMap<string, number>,
  findings: Findings,
  ctx: Context,
): Promise<{ tests: TestCounts; brokeOff: boolean }> {
  let brokeOff = false;
  const counts = { total: 0, passed: 0, failed: 0, skipped: 0 };
  for (const [path, modified] of await listTestReports(root, ctx)) {
    const [, folder = "", taskName] = TEST_REPORT.exec(path) ?? [];
    const isCurrent = (task: GradleTask) =>
      task.name === taskName && task.outcome === "UP-TO-DATE" && isBuildFolderOf(folder, task, root);
    if (modified === before.get(path) && !log.tasks.some(isCurrent)) continue;
    const report = await readJunit(path, counts, findings).catch((error: unknown) => {
      findings.add({
        file: path,
        severity: "warning",
        message: `This test report cannot be read: ${messageOf(error)}`,
      });
    });
    if (report?.brokeOff) brokeOff = true;
  }
  if (counts.failed > 0) return { tests: counts, brokeOff };
  for (const test of log.failedTests)
    findings.add({ severity: "error", message: "Failed. The log has its trace.", test });
  const failed = log.failedTests.size;
  return { tests: { ...counts, total: counts.total + failed, failed }, brokeOff };
}

/** Each report, with when it last changed. */
export async function listTestReports(root: string, ctx: Context): Promise<Map<string, number>> {
  const reports = new Map<string, number>();
  for (const path of (await listOutputs(root, ctx)).filter((each) => TEST_REPORT.test(each))) {
    const stats = await stat(path).catch(() => undefined);
    if (stats) reports.set(path, stats.ctimeMs);
  }
  return reports;
}

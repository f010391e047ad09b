import { z } from "zod";
import { type DeviceInfo, platform } from "../../protocol/models/device.js";
import type { TestMetadata } from "../../protocol/plan.js";
import { parseParams } from "../../protocol/validate.js";
import type { Core } from "../calls/core.js";
import type { Resource } from "../calls/resource.js";
import { testRuns } from "../store/test-runs.js";

const URI = "automobile:test-timings";
const DAY_MS = 24 * 60 * 60 * 1000;

const text = z.string().optional();
const whole = z.coerce.number().int();

export const timingQuery = z.strictObject({
  lookbackDays: whole.min(1).default(90),
  limit: whole.min(1).max(5000).default(1000),
  minSamples: whole.min(0).default(1),
  orderBy: z.enum(["lastRun", "averageDuration", "sampleSize"]).default("lastRun"),
  orderDirection: z.enum(["asc", "desc"]).default("desc"),
  testClass: text.describe("`handset run` records a plan's absolute path here"),
  testMethod: text.describe("And its name here"),
  deviceId: text,
  deviceName: text,
  devicePlatform: platform.optional(),
  deviceType: z.enum(["emulator", "simulator", "device", "virtual"]).optional(),
  appVersion: text,
  gitCommit: text,
  targetSdk: whole.optional(),
  jdkVersion: text,
  jvmTarget: text,
  gradleVersion: text,
  isCi: z.stringbool().optional(),
  sessionUuid: text.describe("Filters nothing, since AutoMobile's runners send one that has not run a test"),
});

export function recordTestRun(
  { store, clock, log }: Core,
  test: TestMetadata,
  { deviceId, name, platform, kind }: DeviceInfo,
  outcome: { passed: boolean; durationMs: number },
): void {
  const deviceType = kind === "phone" || kind === "iphone" ? "device" : kind;
  const facts = { ...test, deviceId, deviceName: name, devicePlatform: platform, deviceType };
  try {
    testRuns(store).add({ ...test, ...outcome, endedAt: clock.now(), facts });
  } catch (error) {
    log.warn({ err: error }, "could not record a test's timing");
  }
}

function timings({ store, clock }: Core, variables: Record<string, string | undefined>) {
  const given = Object.entries(variables).flatMap(([key, value]) => (value?.trim() ? [[key, value.trim()]] : []));
  const query = parseParams(timingQuery, Object.fromEntries(given), URI);
  const { lookbackDays, limit, minSamples, orderBy, orderDirection, sessionUuid: _session, ...filters } = query;
  const testTimings = testRuns(store)
    .totals(clock.now() - lookbackDays * DAY_MS, filters)
    .filter(({ sampleSize }) => sampleSize >= minSamples)
    .sort((a, b) => (a[orderBy] - b[orderBy]) * (orderDirection === "asc" ? 1 : -1))
    .slice(0, limit)
    .map(({ testClass, testMethod, sampleSize, averageDuration, meanSquare, passed, lastRun }) => ({
      testClass,
      testMethod,
      averageDurationMs: Math.round(averageDuration),
      sampleSize,
      lastRunTimestampMs: lastRun,
      lastRun: new Date(lastRun).toISOString(),
      successRate: passed / sampleSize,
      failureRate: (sampleSize - passed) / sampleSize,
      stdDevDurationMs: Math.round(Math.sqrt(Math.max(0, meanSquare - averageDuration ** 2))),
      statusCounts: { passed, failed: sampleSize - passed, skipped: 0 },
    }));
  return {
    testTimings,
    generatedAt: new Date(clock.now()).toISOString(),
    totalTests: testTimings.length,
    totalSamples: testTimings.reduce((total, { sampleSize }) => total + sampleSize, 0),
    aggregation: { strategy: "mean", lookbackDays, minSamples, limit, orderBy, orderDirection },
    filters,
  };
}

export function timingResources(core: Core): Resource[] {
  return [URI, `${URI}{?${Object.keys(timingQuery.shape).join(",")}}`].map((uri) => ({
    uri,
    name: "Test timings",
    description: "How long each recorded plan takes, and how often it passes.",
    read: async (variables) => ({ json: timings(core, variables) }),
  }));
}

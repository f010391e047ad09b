import { basename } from "node:path";
import type { z } from "zod";
import { variablesOf } from "../../host/environments.js";
import { describeMistake, InvalidFileError, readUserFile, type UserDocument } from "../../host/user-files/index.js";
import { HandsetError } from "../../protocol/errors.js";
import type { Platform } from "../../protocol/models/device.js";
import type { Environment } from "../../protocol/models/environment.js";
import type { planFile } from "../../protocol/plan.js";
import { Gathered, inOrder } from "./gathered.js";
import { numberSteps } from "./numbering.js";
import type { Plan, PlanDevice } from "./plan.js";
import { contentsOf, IncludedFiles, PLAN_FORMAT } from "./plan-files.js";
import { readSteps } from "./read-steps.js";
import { declareParameters, type Reading, refuse } from "./reading.js";
import { abridged } from "./warnings.js";

const MAX_WARNINGS = 20;

export interface PlanSource {
  planContent: string;
  planPath?: string;
  parameters?: Record<string, string>;
  environment?: Environment;
  platform?: Platform;
  /** The labels that the caller expects. */
  devices?: string[];
  /** The label that has the call's session. */
  device?: string;
  /** The text of each included file, by its path, in place of the disk. */
  includes?: Record<string, string>;
  /** A file with no name is checked as steps to include. */
  allowShared?: boolean;
}

function decode(planContent: string): string | Buffer {
  if (!planContent.startsWith("base64:")) return planContent;
  const encoded = planContent.slice("base64:".length).replace(/\s+/g, "");
  if (/^[\w+/-]*={0,2}$/.test(encoded) && encoded.length % 4 !== 1) return Buffer.from(encoded, "base64");
  throw new HandsetError(
    "invalid_file",
    'planContent starts with "base64:", but the rest is not base64. Encode it again.',
  );
}

function devicesOf(document: UserDocument, written: z.output<typeof planFile>["devices"] = []): PlanDevice[] {
  return written.map((device, at) => {
    if (typeof device === "string") return { label: device };
    // The version 17.10 is not the number 17.1.
    const osVersion = document.literal(["devices", at, "iosVersion"]);
    return { label: device.label, platform: device.platform, name: device.simulatorType, osVersion };
  });
}

function checkLabels(reading: Reading, source: PlanSource): void {
  const { labels } = reading;
  for (const [at, label] of labels.entries()) {
    if (labels.indexOf(label) < at) refuse(reading, ["devices", at], `the label ${label} is already taken.`);
  }
  const expected = source.devices ?? [];
  if (expected.length > 0 && JSON.stringify(expected.toSorted()) !== JSON.stringify(labels.toSorted())) {
    const cause = `the plan's labels are [${labels.join(", ")}], but the call's devices are [${expected.join(", ")}].`;
    refuse(reading, ["devices"], `${cause} Make them the same.`);
  }
  if (source.device !== undefined && !labels.includes(source.device)) {
    const cause = `the call's device is ${JSON.stringify(source.device.slice(0, 64))}, but no device has that label.`;
    refuse(reading, ["devices"], cause);
  }
}

export function parsePlan({ planPath, planContent }: PlanSource): Promise<UserDocument> {
  return readUserFile({ name: planPath ?? "plan", content: decode(planContent) }, PLAN_FORMAT);
}

/**
 * Throws an InvalidFileError that lists every mistake, each with its file, line and column. With no platform, the
 * environment's variables are Android's.
 */
export async function readPlan(
  document: UserDocument,
  source: PlanSource,
  disabled: readonly string[],
  gathered = new Gathered(),
): Promise<Plan> {
  const written = contentsOf(document);
  const { planPath, environment, platform = written.platform } = source;
  const name = written.name ?? written.planName ?? written.metadata?.name;
  const isShared = name === undefined;
  const devices = devicesOf(document, written.devices);
  const files = new IncludedFiles(source.includes);
  const reading: Reading = {
    ...{ document, planPath, gathered, disabled, files },
    parameters: new Map(Object.entries({ ...variablesOf(environment, platform ?? "android"), ...source.parameters })),
    labels: devices.flatMap(({ label }) => label ?? []),
    isAlone: isShared && source.allowShared === true,
    chain: planPath === undefined ? [] : [await files.identify(planPath)],
  };
  if (isShared && !reading.isAlone) refuse(reading, ["name"], "missing. Give the plan a name.");
  checkLabels(reading, source);
  declareParameters(reading, written.parameters);
  const steps = await readSteps(reading, written.steps, written.stepsPath, { exact: written.exact });
  const totalSteps = numberSteps(steps);
  if (totalSteps === 0 && gathered.mistakes.length === 0 && !reading.isAlone) {
    refuse(reading, written.stepsPath, "every step is repeated 0 times, so there is nothing to run.");
  }

  const used = new Set(gathered.placeholders);
  if (gathered.mistakes.length > 0) {
    const error = new InvalidFileError(inOrder(gathered.mistakes));
    Object.assign(error.details ?? {}, {
      shared: isShared,
      includes: [...files.named],
      placeholders: [...used],
    });
    throw error;
  }
  const typed = gathered.typed.spans(used);
  const texts = [[document.name, document.text] as const, ...files.texts];
  return {
    name: name ?? basename(document.name),
    isShared,
    platform: written.platform,
    devices: devices.length > 0 ? devices : [{}],
    steps,
    totalSteps,
    sources: texts.map(([file, text]) => ({ file, text, typed: typed.get(file) })),
    placeholders: [...used],
    warnings: abridged([...new Set(gathered.warnings.map(describeMistake))], MAX_WARNINGS),
  };
}

/** The steps of a `criticalSection` that is called by itself. */
export async function readSectionSteps(
  written: unknown,
  disabled: readonly string[],
  gathered = new Gathered(),
): Promise<Pick<Plan, "steps" | "totalSteps">> {
  const content = JSON.stringify({ steps: written });
  const document = await readUserFile({ name: "criticalSection", content }, { format: "json" });
  const reading = { document, gathered, disabled, parameters: new Map(), labels: [], chain: [] };
  const steps = await readSteps(reading, written, ["steps"], { isInSection: true });
  if (gathered.mistakes.length === 0) return { steps, totalSteps: numberSteps(steps) };
  const causes = gathered.mistakes.slice(0, 5).map(({ key, cause }) => `${key}: ${cause}`);
  throw new HandsetError("invalid_params", `Invalid parameters for tool criticalSection: ${causes.join(" ")}`);
}

import type { z } from "zod";
import { describeMistake, InvalidFileError, readUserFile, type UserDocument } from "../../host/user-files/index.js";
import { type Fields, isRecord } from "../../protocol/envelope.js";
import { HandsetError } from "../../protocol/errors.js";
import { hasPlaceholder } from "../../protocol/placeholders.js";
import { planFile } from "../../protocol/plan.js";
import { warnIfCut } from "./arguments.js";
import { type Action, isSection, type Plan, type PlanDevice } from "./plan.js";
import { StepReader } from "./read-steps.js";
import { abridged } from "./warnings.js";

const MAX_PLAN_BYTES = 1024 * 1024;
const MAX_WARNINGS = 20;

export interface PlanSource {
  planContent: string;
  planPath?: string;
  parameters?: Record<string, string>;
  /** The labels that the caller expects. */
  devices?: string[];
  /** The label that has the call's session. */
  device?: string;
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

/** Old plans declare `slide: ${slide}`, which is no default. */
function defaultsOf(document: UserDocument, declared: Record<string, unknown>): [string, string][] {
  return Object.entries(declared).flatMap(([name, value]) => {
    const spelled = value === null ? undefined : document.literal(["parameters", name]);
    return spelled === undefined || hasPlaceholder(spelled) ? [] : [[name, spelled]];
  });
}

function devicesOf(document: UserDocument, written: z.output<typeof planFile>["devices"] = []): PlanDevice[] {
  return written.map((device, at) => {
    if (typeof device === "string") return { label: device };
    // The version 17.10 is not the number 17.1.
    const osVersion = document.literal(["devices", at, "iosVersion"]);
    return { label: device.label, platform: device.platform, name: device.simulatorType, osVersion };
  });
}

/** A plan's own keys, with each platform in lower case. */
function withPlainPlatforms(value: unknown): unknown {
  if (!isRecord(value)) return value;
  const plain: Fields = { ...value };
  if (typeof value.platform === "string") plain.platform = value.platform.toLowerCase();
  if (Array.isArray(value.devices)) plain.devices = value.devices.map(withPlainPlatforms);
  return plain;
}

export function parsePlan({ planPath, planContent }: PlanSource): Promise<UserDocument> {
  return readUserFile(
    { name: planPath ?? "plan", content: decode(planContent) },
    { format: "yaml", maxBytes: MAX_PLAN_BYTES },
  );
}

/** Throws an InvalidFileError that lists every mistake, each with its line and column. */
export function readPlan(document: UserDocument, source: PlanSource, disabled: readonly string[]): Plan {
  const { value } = document;
  const written = document.parse(
    planFile,
    value === undefined ? undefined : { path: [], value: withPlainPlatforms(value) },
  );
  const devices = devicesOf(document, written.devices);
  const labels = devices.flatMap(({ label }) => label ?? []);
  const parameters = [...defaultsOf(document, written.parameters ?? {}), ...Object.entries(source.parameters ?? {})];
  const reader = new StepReader(document, new Map(parameters), labels, disabled, source.planPath);

  const name = written.name ?? written.planName ?? written.metadata?.name ?? "";
  if (!name) reader.refuse(["name"], "missing. Give the plan a name.");
  for (const [at, label] of labels.entries()) {
    if (labels.indexOf(label) < at) reader.refuse(["devices", at], `the label ${label} is already taken.`);
  }
  const expected = source.devices ?? [];
  if (expected.length > 0 && JSON.stringify(expected.toSorted()) !== JSON.stringify(labels.toSorted())) {
    const cause = `the plan's labels are [${labels.join(", ")}], but the call's devices are [${expected.join(", ")}].`;
    reader.refuse(["devices"], `${cause} Make them the same.`);
  }
  if (source.device !== undefined && !labels.includes(source.device)) {
    reader.refuse(
      ["devices"],
      `the call's device is ${JSON.stringify(source.device.slice(0, 64))}, but no device has that label.`,
    );
  }
  for (const name of Object.keys(written.parameters ?? {})) {
    const path = ["parameters", name];
    const isUsed = source.parameters?.[name] === undefined && document.literal(path);
    if (isUsed) warnIfCut(reader, path);
  }
  const steps = reader.steps(written.steps, ["steps"], { exact: written.exact });
  if (reader.mistakes.length > 0) throw new InvalidFileError(reader.mistakes.sort((a, b) => a.line - b.line));
  return {
    name,
    platform: written.platform,
    devices: devices.length > 0 ? devices : [{}],
    steps,
    warnings: abridged(reader.warnings.map(describeMistake), MAX_WARNINGS),
  };
}

/** The steps of a `criticalSection` that is called by itself. */
export async function readSectionSteps(steps: unknown, disabled: readonly string[]): Promise<Action[]> {
  const document = await readUserFile(
    { name: "criticalSection", content: JSON.stringify({ steps }) },
    { format: "json" },
  );
  const reader = new StepReader(document, new Map(), [], disabled);
  const read = reader.steps(steps, ["steps"], { section: 0 }).filter((step): step is Action => !isSection(step));
  if (reader.mistakes.length === 0) return read.map((step, index) => ({ ...step, index }));
  const causes = reader.mistakes.slice(0, 5).map(({ key, cause }) => `${key}: ${cause}`);
  throw new HandsetError("invalid_params", `Invalid parameters for tool criticalSection: ${causes.join(" ")}`);
}

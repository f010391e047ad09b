import type { Position } from "../../host/user-files/index.js";
import type { Wanted } from "../../protocol/methods/sessions.js";
import type { Platform } from "../../protocol/models/device.js";
import type { ToolName } from "../../protocol/tools/index.js";

interface StepFacts extends Position {
  /** In the whole plan. The steps of a critical section have its index. */
  index: number;
  label?: string;
}

export interface Action extends StepFacts {
  tool: ToolName;
  args: Record<string, unknown>;
  /** The label of its device. */
  device?: string;
  /** The `deviceId` that was written in it, which the run overrules. */
  ignoredDeviceId?: string;
  /** The arguments of an `expect` for each. */
  expectations: Record<string, unknown>[];
}

export interface Section extends StepFacts {
  tool: "criticalSection";
  lock: string;
  deviceCount: number;
  timeout: number;
  steps: Action[];
}

export type Step = Action | Section;

export interface PlanDevice extends Wanted {
  label?: string;
}

/** A plan that has been validated, with its parameters put in. */
export interface Plan {
  name: string;
  platform?: Platform;
  /** A plan that names none has one, without a label. */
  devices: PlanDevice[];
  steps: Step[];
  warnings: string[];
}

export function isSection(step: Step): step is Section {
  return "lock" in step;
}

/** In order, with each section's own steps in its place. */
export function actionsOf(steps: readonly Step[]): Action[] {
  return steps.flatMap((step) => (isSection(step) ? step.steps : step));
}

/** A step as messages name it. */
export function describeStep({
  index,
  tool,
  label,
  device,
}: {
  index: number;
  tool: string;
  label?: string;
  device?: string;
}): string {
  return `Step ${index + 1} (${label ?? tool})${device === undefined ? "" : ` on device ${device}`}`;
}

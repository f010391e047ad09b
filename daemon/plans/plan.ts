import type { Fields } from "../../protocol/envelope.js";
import type { Wanted } from "../../protocol/methods/sessions.js";
import type { Platform } from "../../protocol/models/device.js";
import type { StepPlace } from "../../protocol/plan.js";
import type { GivenSource } from "../../protocol/plan-history.js";
import type { ToolName } from "../../protocol/tools/index.js";

export interface StepFacts extends StepPlace {
  /** In the whole plan, with includes and counted repeats written out. The steps of a critical section have its index. */
  index: number;
  label?: string;
}

export interface Action extends StepFacts {
  tool: ToolName;
  args: Fields;
  /** The label of its device. */
  device?: string;
  /** The `deviceId` that was written in it, which the run overrules. */
  ignoredDeviceId?: string;
  /** The arguments of an `expect` for each. */
  expectations: Fields[];
}

/** It holds when all of its parts do. */
export interface Condition {
  platform?: Platform;
  /** Why the parameters rule it out, if they do. */
  ruledOut?: string;
  /** The arguments of an `expect` for each. */
  checks: Fields[];
}

export type Control =
  | { control: "optional" }
  | { control: "when"; condition: Condition }
  | { control: "while"; condition: Condition; times?: number };

/** Steps whose running is decided on the device. It has the index of its first. */
export type Group = StepFacts & Control & { tool: string; steps: (Action | Group)[] };

export interface Section extends StepFacts {
  tool: "criticalSection";
  lock: string;
  deviceCount: number;
  timeout: number;
  steps: (Action | Group)[];
}

export type Step = Action | Group | Section;

export interface PlanDevice extends Wanted {
  label?: string;
}

/** A plan that has been validated, with its parameters put in. */
export interface Plan {
  name: string;
  /** It has no name, and so only holds steps for plans to include. */
  isShared: boolean;
  platform?: Platform;
  /** A plan that names none has one, without a label. */
  devices: PlanDevice[];
  steps: Step[];
  totalSteps: number;
  /** Its own file, and then those that it includes. */
  sources: GivenSource[];
  /** The parameters that it has a place for. */
  placeholders: string[];
  warnings: string[];
  /** Where the environment's variables depend on a platform that only the lease will tell: the plan with those of iOS. */
  onIos?: Plan;
}

export function includesOf({ sources, onIos }: Plan): GivenSource[] {
  return [...sources.slice(1), ...(onIos?.sources.slice(1) ?? [])];
}

/** The steps that it has on one platform or the other. */
export function possibleSteps({ steps, onIos }: Plan): Step[] {
  return [...steps, ...(onIos?.steps ?? [])];
}

export function isSection(step: Step): step is Section {
  return "lock" in step;
}

export function isGroup(step: Step): step is Group {
  return "control" in step;
}

/** In order, with the steps of each section and group in its place. */
export function actionsOf(steps: readonly Step[]): Action[] {
  return steps.flatMap((step) => ("steps" in step ? actionsOf(step.steps) : step));
}

export function placeOf({ file, line, column, includedFrom, round }: StepPlace): StepPlace {
  return { file, line, column, includedFrom, round };
}

/** A step as messages name it. */
export function describeStep(step: StepFacts & { tool: string; device?: string }): string {
  const { index, tool, label, device, round } = step;
  const name = `${label ?? tool}${round === undefined ? "" : `, round ${round}`}`;
  return `Step ${index + 1} (${name})${device === undefined ? "" : ` on device ${device}`}`;
}

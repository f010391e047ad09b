import { type Action, actionsOf, type Group, isGroup, isSection, type Step } from "./plan.js";

/** Gives each step its index, and returns how many there are. */
export function numberSteps(steps: readonly Step[], first = 0): number {
  let next = first;
  for (const step of steps) {
    step.index = next;
    if (isSection(step)) shareIndex(step.steps, next);
    next = isGroup(step) ? numberSteps(step.steps, next) : next + 1;
  }
  return next;
}

function shareIndex(steps: readonly Step[], index: number): void {
  for (const step of steps) {
    step.index = index;
    if (isGroup(step)) shareIndex(step.steps, index);
  }
}

/** A copy for one round of a repeat. A step of an inner repeat keeps that one's round. */
export function inRound<Each extends Step>(step: Each, round: number): Each {
  const copy = { ...step, round: step.round ?? round };
  return "steps" in step ? { ...copy, steps: step.steps.map((inner) => inRound(inner, round)) } : copy;
}

/**
 * What is left to run from an index on. A group that the index cuts has been entered, so the screen is not asked
 * again whether it should be, and a loop finishes that round before it goes on.
 */
export function stepsFrom<Each extends Step>(steps: readonly Each[], start: number): (Each | Action | Group)[] {
  return steps.flatMap((step): (Each | Action | Group)[] => {
    if (step.index >= start) return [step];
    if (!isGroup(step) || actionsOf(step.steps).every(({ index }) => index < start)) return [];
    const group: Group = step;
    const rest = { ...group, index: start, steps: stepsFrom(group.steps, start) };
    if (group.control === "optional") return [rest];
    const entered: Group = { ...rest, control: "when", condition: { ...group.condition, checks: [] } };
    if (group.control === "when") return [entered];
    return group.times === 1 ? [entered] : [entered, { ...group, times: group.times && group.times - 1 }];
  });
}

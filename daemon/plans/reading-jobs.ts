import type { PlanSource } from "./read.js";

/** What the reading thread does for plans. It loads the parser only when it is given one. */
export const planJobs = {
  async plan({ source, disabled }: { source: PlanSource; disabled: readonly string[] }) {
    const { parsePlan, readPlan } = await import("./read.js");
    return readPlan(await parsePlan(source), source, disabled);
  },
  async sectionSteps({ json, disabled }: { json: string; disabled: readonly string[] }) {
    return (await import("./read.js")).readSectionSteps(JSON.parse(json), disabled);
  },
};

import type { z } from "zod";
import { shorten } from "../../host/words.js";
import type { RecordedCall, StepTag } from "../../protocol/plan-history.js";
import type { planTools } from "../../protocol/tools/plans.js";
import { MAX_TEXT, storableExplanation } from "./entry.js";
import type { Histories, OpenHistory } from "./histories.js";
import { keepSources } from "./sources.js";

export type Annotation = Omit<z.output<typeof planTools.annotateHistory.input>, "sessionUuid">;

/** Adds the verdict on a step that none of its calls gave. */
export function addVerdict(
  histories: Histories,
  history: OpenHistory,
  { passed, failed, skipped }: Pick<Annotation, "passed" | "failed" | "skipped">,
  facts: { deviceId: string; startedAt: number; step: StepTag | undefined },
): void {
  const safe = (text: string) => shorten(history.secrets.mask(text), MAX_TEXT);
  const add = (verdict: Pick<RecordedCall, "tool" | "success"> & Partial<RecordedCall>) =>
    histories.add(history, { ...facts, args: {}, durationMs: 0, ...verdict });
  if (passed) add({ tool: passed.tool, success: true });
  if (skipped) add({ tool: skipped.tool, success: true, skipped: safe(skipped.reason) });
  if (!failed) return;
  const explanation = storableExplanation(failed.explanation, safe);
  add({ tool: failed.tool, success: false, error: safe(failed.error), code: failed.code, explanation });
}

export function beginRun(histories: Histories, history: OpenHistory, name: string): void {
  history.summary.plan = { name: shorten(name, 256) };
  history.run = history.summary.callCount + 1;
  history.currentStep = undefined;
  histories.changed(history);
}

export async function endRun(
  histories: Histories,
  history: OpenHistory,
  { result, sources }: Pick<Annotation, "result" | "sources">,
): Promise<void> {
  const { summary, secrets } = history;
  if (result) {
    const error = result.error && shorten(secrets.mask(result.error), MAX_TEXT);
    summary.plan = { name: summary.plan?.name ?? summary.sessionId, success: result.success, error };
    history.currentStep = undefined;
  }
  if (sources) await keepSources(history, sources);
  histories.changed(history);
}

/** For a client that runs the steps itself, as the interpreter of Maestro's flows does. */
export async function annotate(
  histories: Histories,
  history: OpenHistory,
  annotation: Annotation,
  facts: { deviceId: string; startedAt: number },
): Promise<void> {
  if (annotation.name !== undefined) beginRun(histories, history, annotation.name);
  history.currentStep = annotation.step ?? history.currentStep;
  addVerdict(histories, history, annotation, { ...facts, step: history.currentStep });
  if (annotation.result || annotation.sources) await endRun(histories, history, annotation);
}

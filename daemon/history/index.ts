import type { Core, Feature } from "../calls/core.js";
import { isStepCall } from "../calls/step-call.js";
import type { Histories } from "./histories.js";
import { Recorder } from "./recorder.js";

/** Writes every device call to its lease's history. */
export function createHistory(core: Core, histories: Histories): Feature<Record<never, never>> {
  const recorder = new Recorder(core, histories);
  return {
    tools: {},
    around(call, next) {
      const recording = recorder.record(call, next);
      if (isStepCall(call)) call.began(recording);
      return recording;
    },
    stop: () => histories.stop(),
  };
}

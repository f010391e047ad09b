import type { MessagePort } from "node:worker_threads";

export interface ScriptLimits {
  /** For one script or `${…}`, not counting its wait for `http`. */
  timeMs: number;
  /** For all of a flow's JavaScript. */
  memoryBytes: number;
}

export interface WorkerSetup {
  platform: string;
  limits: ScriptLimits;
  /** The worker sleeps on this until the answer to its question is on `answers`. */
  wake: Int32Array;
  answers: MessagePort;
}

export interface Evaluation {
  code: string;
  variables: Record<string, string>;
  copiedText?: string;
}

/** What a script asks of the main thread, and waits for. `args` and the answer are JSON. */
export interface Question {
  ask: "http" | "faker";
  args: string;
}
export type Answer = { json: string } | { error: string };

export type Outcome = ({ value: string } | { error: string; line?: number }) & { logs: string[] };

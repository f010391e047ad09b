import { parentPort, receiveMessageOnPort, workerData } from "node:worker_threads";
import variant from "@jitl/quickjs-wasmfile-release-sync";
import { newQuickJSWASMModuleFromVariant, newVariant, type QuickJSSyncVariant } from "quickjs-emscripten-core";
import { formatMs, shorten } from "../../../host/words.js";
import type { Answer, Evaluation, Outcome, WorkerSetup } from "./messages.js";
import { PRELUDE } from "./prelude.js";

// TypeScript declares it only together with the DOM.
declare const WebAssembly: { Memory: new (pages: { initial: number; maximum: number }) => object };

const PAGE_BYTES = 65_536;
/** What the module starts with. */
const INITIAL_PAGES = 256;
const STACK_BYTES = 256 * 1024;
const MAX_LOGS = 200;
const MAX_TEXT = 2000;

const { platform, limits, wake, answers } = workerData as WorkerSetup;

// QuickJS's own memory limit does not hold in this build. The maximum of its WebAssembly memory does.
const wasmMemory = new WebAssembly.Memory({
  initial: INITIAL_PAGES,
  maximum: Math.ceil(limits.memoryBytes / PAGE_BYTES),
});
// The package's types describe its CommonJS build, whose default export lies one level deeper.
const module = await newQuickJSWASMModuleFromVariant(
  newVariant(variant as unknown as QuickJSSyncVariant, { wasmMemory }),
);
const context = module.newContext();
let deadline = Number.POSITIVE_INFINITY;
let logs: string[] = [];
context.runtime.setMaxStackSize(STACK_BYTES);
context.runtime.setInterruptHandler(() => performance.now() > deadline);

const host = context.newFunction("host", (kindHandle, argsHandle) => {
  const [ask, args] = [context.getString(kindHandle), context.getString(argsHandle)];
  if (ask === "log") return void (logs.length < MAX_LOGS && logs.push(shorten(args, MAX_TEXT)));
  const asked = performance.now();
  Atomics.store(wake, 0, 0);
  parentPort?.postMessage({ ask, args });
  Atomics.wait(wake, 0, 0);
  if (ask === "http") deadline += performance.now() - asked;
  const answer: Answer = receiveMessageOnPort(answers)?.message;
  if ("error" in answer) throw new Error(answer.error);
  return context.newString(answer.json);
});
const setUp = context.unwrapResult(context.evalCode(PRELUDE, "prelude"));
const evaluate = context.unwrapResult(
  context.callFunction(setUp, context.undefined, host, context.newString(platform)),
);

function explain(thrown: unknown): { error: string; line?: number } {
  const { name, message, stack = "" } = Object(thrown);
  const line = Number(/<input>:(\d+)/.exec(stack)?.[1]) || undefined;
  if (performance.now() > deadline) {
    return { error: `it ran for over ${formatMs(limits.timeMs)}. If it needs longer, give --script-timeout.`, line };
  }
  // With no memory left to make an error in, QuickJS throws null.
  if (message === "out of memory" || thrown === null) {
    return { error: `it needs more than ${limits.memoryBytes / 2 ** 20} MiB of memory. Keep less in output.`, line };
  }
  return {
    error: shorten(name && message ? `${name}: ${message}` : `it threw ${JSON.stringify(thrown)}`, MAX_TEXT),
    line,
  };
}

parentPort?.on("message", (evaluation: Evaluation) => {
  logs = [];
  deadline = performance.now() + limits.timeMs;
  const result = context
    .newString(JSON.stringify(evaluation))
    .consume((json) => context.callFunction(evaluate, context.undefined, json));
  const outcome = result.error
    ? explain(result.error.consume(context.dump))
    : { value: result.value.consume((value) => context.getString(value)) };
  if (!result.error) context.runtime.executePendingJobs().dispose();
  parentPort?.postMessage({ ...outcome, logs } satisfies Outcome);
});

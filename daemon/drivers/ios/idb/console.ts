import { HandsetError, hasCode } from "../../../../protocol/errors.js";
import { backgroundContext, type Context, onAbort, sleep, within } from "../../../runtime/context.js";
import type { Launch, Terminal } from "../../operations/apps.js";
import { UNBUFFERED } from "../shared/apps.js";
import type { AppConsole } from "../shared/interaction.js";
import { findApp, stopApp } from "./apps.js";
import type { Reply } from "./client.js";
import type { Companion } from "./companion.js";
import type { ProcessOutput_Interface } from "./generated/idb_pb.js";
import { OpenCall, STOP, streamingSibling } from "./open-call.js";

const STDERR: ProcessOutput_Interface.STDERR = 1;
const WATCH_MS = 1000;
const STOP_MS = 5000;

/** An app's output through a companion, which takes no input for it and does not tell its exit code. */
export async function companionConsole(companion: Companion, launch: Launch, ctx: Context): Promise<AppConsole> {
  const { appId, args, env } = launch;
  await companion.requireStreamedRequests("follow an app's output", ctx);
  await stopApp(companion, appId, ctx);
  const { sibling } = await streamingSibling(companion, "follow an app's output", ctx);
  const value = { bundleId: appId, appArgs: args, env: { ...UNBUFFERED, ...env }, waitFor: true };
  const call = new OpenCall(sibling, "launch", { start: { control: { case: "start", value } }, stop: STOP }, ctx);

  // The app may write before the companion has told its pid.
  const early: Reply<"launch">[] = [];
  let pid = 0n;
  try {
    for await (const reply of call.read(ctx)) {
      early.push(reply);
      pid = reply.debugger?.pid ?? 0n;
      if (pid) break;
    }
    if (!pid) throw new HandsetError("action_failed", `idb_companion did not start ${appId}. Launch it again.`);
  } catch (error) {
    await call.end();
    throw error;
  }

  const stillRuns = async (ctx: Context) => (await findApp(companion, appId, ctx)).processIdentifier === pid;
  const over = new AbortController();
  let ending: Promise<void> | undefined;
  const end = () => {
    over.abort();
    // Companion 1.1.8 may leave the app running after `stop`.
    ending ??= call
      .end()
      .then(() =>
        within(backgroundContext(ctx), { timeoutMs: STOP_MS }, async (ctx) => {
          if (await stillRuns(ctx)) await stopApp(companion, appId, ctx);
        }),
      )
      .catch(() => {});
    return ending;
  };
  onAbort(ctx.signal, end);
  // Before 1.7 the call stays open after the app has gone.
  let unknown: unknown;
  void within(ctx, { signal: over.signal }, async (ctx) => {
    do await sleep(WATCH_MS, ctx);
    while (await stillRuns(ctx));
  })
    .catch((error: unknown) => {
      // A companion that could not be asked has not said that the app is gone.
      if (!over.signal.aborted && !hasCode(error, "app_not_found")) unknown = error;
    })
    .then(() => call.stop());

  async function* output(): Terminal["output"] {
    try {
      for (const replies of [early.splice(0), call.read(ctx)]) {
        for await (const { output } of replies) {
          if (output) yield { stream: output.interface === STDERR ? "stderr" : "stdout", data: output.data };
        }
      }
      if (unknown && !ctx.signal.aborted) throw unknown;
    } finally {
      await end();
    }
  }

  const terminal: Terminal = {
    output: output(),
    async write() {
      throw new HandsetError("unsupported", "An app that idb_companion has launched has no input. Use inputText.");
    },
    closeInput() {},
    resize() {},
    exitCode: async () => undefined,
  };
  return { pid: Number(pid), terminal };
}

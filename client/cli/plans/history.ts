import { resolve } from "node:path";
import { formatMs, shorten } from "../../../host/words.js";
import type { History, RecordedCall } from "../../../protocol/plan-history.js";
import { fetchTrace, TRACE_START, traceDocument } from "../../web/trace/document.js";
import { subjectOf, verdictOf } from "../../web/trace/words.js";
import type { Cli } from "../frame/cli.js";
import { usageError } from "../frame/exit.js";
import { asFileName } from "../frame/file-names.js";
import { table } from "../frame/format.js";
import { type PagingOptions, printList } from "../frame/lists.js";
import { saveFile, startsWith } from "../frame/saving.js";
import { formatTime } from "../frame/times.js";

export interface HistoryOptions extends PagingOptions {
  id?: number;
  all?: boolean;
}

export interface SaveOptions {
  id?: number;
  output?: string;
  force?: boolean;
}

function chosen(cli: Cli, session: string | undefined, historyId: number | undefined) {
  const sessionUuid = session ?? cli.target.sessionUuid;
  if (sessionUuid) return { sessionUuid, historyId };
  throw usageError("Name a session, or set HANDSET_SESSION. `handset history` lists those that are kept.");
}

export function showHistory(cli: Cli, session: string | undefined, options: HistoryOptions): Promise<void> {
  if (options.all || (session ?? cli.target.sessionUuid ?? options.id) === undefined) {
    return printList(cli, options, {
      fetch: (page) => cli.client.tool("listHistories", { ...page, sessionUuid: session }, cli.callOptions),
      field: "histories",
      empty: "No session has made a call yet.",
      format: (histories: History[]) =>
        table(histories, {
          id: ({ historyId }) => historyId,
          session: ({ sessionId }) => sessionId,
          started: ({ startedAt }) => formatTime(startedAt),
          device: ({ devices }) => devices.map(({ name }) => name).join(", "),
          plan: ({ plan }) => plan && shorten(plan.name, 40),
          calls: ({ callCount }) => callCount,
          outcome: (history) => verdictOf(history).text,
          traced: ({ traced }) => (traced ? "yes" : undefined),
        }),
    });
  }
  const which = chosen(cli, session, options.id);
  return printList(cli, options, {
    fetch: (page) => cli.client.tool("getHistory", { ...which, ...page }, cli.callOptions),
    field: "calls",
    format: (calls: RecordedCall[]) =>
      table(calls, {
        "#": ({ number }) => number,
        time: ({ startedAt }) => formatTime(startedAt).slice(11),
        device: ({ step }) => step?.device,
        command: ({ step }) => step?.command,
        tool: ({ tool }) => tool,
        on: (call) => shorten(subjectOf(call), 40),
        took: ({ durationMs }) => formatMs(durationMs),
        outcome: ({ success, skipped, excused, error, code }) => {
          if (skipped !== undefined || excused) return shorten(`skipped: ${skipped ?? error}`, 80);
          return success ? "ok" : shorten(error ?? code ?? "failed", 80);
        },
        warning: ({ warnings }) => warnings && shorten(warnings.join(" "), 80),
      }),
  });
}

export async function exportPlan(cli: Cli, session: string | undefined, options: SaveOptions & { name?: string }) {
  const which = chosen(cli, session, options.id);
  const plan = await cli.client.tool(
    "exportPlan",
    { ...which, planName: options.name, planPath: options.output ?? "plan.yaml" },
    cli.callOptions,
  );
  const path = options.output && resolve(options.output);
  if (path) await saveFile(path, plan.planContent, options.force === true);
  await cli.print({ ...plan, path }, () => path || plan.planContent.trimEnd());
  if (cli.json) return;
  const flags = plan.parameters.map((name) => `--param ${name}=...`).join(" ");
  if (flags) cli.note(`What was typed in secret is not in the plan. Run it with ${flags}`);
}

export async function saveTrace(cli: Cli, session: string | undefined, options: SaveOptions): Promise<void> {
  const which = chosen(cli, session, options.id);
  const trace = await fetchTrace(cli.client, which, cli.callOptions);
  const path = resolve(options.output ?? `trace-${asFileName(which.sessionUuid, "session")}.html`);
  await saveFile(path, await traceDocument(trace), options.force || (await startsWith(path, TRACE_START)));
  await cli.print({ success: true, path, history: trace.history }, () => path);
  if (cli.json || trace.history.traced) return;
  cli.note("This session was not traced, so there are no screenshots. For those, use `handset acquire --trace`.");
}

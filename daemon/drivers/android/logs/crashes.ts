import type { CrashReport } from "../../../../protocol/models/diagnostics.js";
import type { Context } from "../../../runtime/context.js";
import type { DiagnosticOperations } from "../../operations/diagnostics.js";
import { crashNotFound } from "../../shared/failures.js";
import { sh } from "../adb/command.js";
import { commandFailed } from "../adb/link.js";
import type { Target } from "../target.js";
import { type LogRecord, logcat } from "./logcat.js";
import { appOfProcess } from "./reader.js";

/** The buffer can only be cleared whole, so the names of reports that were deleted singly are kept beside it. */
const DELETED = "/data/local/tmp/handset-deleted-crashes";

const OPENINGS: Record<string, RegExp> = { AndroidRuntime: /^(\*\*\* )?FATAL EXCEPTION/, DEBUG: /^\*\*\* \*\*\* / };

interface Crash {
  report: CrashReport;
  text: string;
}

function describeJava(text: string): Partial<CrashReport> {
  const lines = text.split("\n");
  return {
    process: /^Process: (\S+), PID/m.exec(text)?.[1] ?? (text.startsWith("***") ? "system_server" : undefined),
    summary: lines.slice(1).find((line) => line && !/^(Process|PID): /.test(line)),
  };
}

/** The dumper writes these lines, so the record's pid is not that of the process that crashed. */
function describeNative(text: string): Partial<CrashReport> {
  const [, pid, process] = /^pid: (\d+),.*>>> (.+) <<</m.exec(text) ?? [];
  const causes = [/^signal \d+ \(\w+\)/m.exec(text)?.[0], /^Abort message: '(.*?)'?$/m.exec(text)?.[1]];
  return { pid: pid ? Number(pid) : undefined, process, summary: causes.filter(Boolean).join(": ") || undefined };
}

/** A report is many records, and those of two crashes may be interleaved. */
export async function gatherCrashes(records: AsyncIterable<LogRecord> | Iterable<LogRecord>): Promise<Crash[]> {
  const found: { first: LogRecord; lines: string[] }[] = [];
  const byWriter = new Map<string, string[]>();
  for await (const record of records) {
    const writer = `${record.pid} ${record.tag}`;
    if (Object.hasOwn(OPENINGS, record.tag) && OPENINGS[record.tag]?.test(record.message)) {
      const lines: string[] = [];
      found.push({ first: record, lines });
      byWriter.set(writer, lines);
    }
    byWriter.get(writer)?.push(record.message);
  }
  return found.map(({ first: { tag, time, pid }, lines }) => {
    const text = `${lines.join("\n")}\n`;
    const facts = tag === "DEBUG" ? describeNative(text) : { pid, ...describeJava(text) };
    const name = `${(facts.process ?? "unknown").replace(/^.*\//, "").replace(/[^\w.]/g, "_")}-${time}-${facts.pid ?? pid}`;
    return { report: { name, time, appId: appOfProcess(facts.process ?? ""), ...facts }, text };
  });
}

export function crashOperations({
  link,
}: Target): Pick<DiagnosticOperations, "listCrashes" | "readCrash" | "deleteCrashes"> {
  async function read(ctx: Context): Promise<{ kept: Crash[]; deleted: Crash[] }> {
    const [crashes, list] = await Promise.all([
      gatherCrashes(logcat(link, { crashes: true }, ctx)),
      link.shell(sh`cat ${DELETED}`, ctx),
    ]);
    const names = new Set(list.stdout.split("\n"));
    const isDeleted = ({ report }: Crash) => names.has(report.name);
    return { kept: crashes.filter((crash) => !isDeleted(crash)), deleted: crashes.filter(isDeleted) };
  }

  return {
    async listCrashes({ appId, since = 0 }, ctx) {
      const reports = (await read(ctx)).kept.map(({ report }) => report);
      return reports.filter((report) => report.time >= since && (!appId || report.appId === appId));
    },

    async readCrash(name, ctx) {
      const crash = (await read(ctx)).kept.find(({ report }) => report.name === name);
      if (crash) return crash.text;
      throw crashNotFound("The device", name);
    },

    async deleteCrashes({ name, appId }, ctx) {
      const { kept, deleted } = await read(ctx);
      const chosen = kept.filter(({ report }) => (!name || report.name === name) && (!appId || report.appId === appId));
      if (chosen.length === 0) return { deleted: 0 };
      const names = Buffer.from([...deleted, ...chosen].map(({ report }) => `${report.name}\n`).join(""));
      const result =
        chosen.length === kept.length
          ? await link.shell(sh`logcat -b crash -c && rm -f ${DELETED}`, ctx)
          : await link.shell(sh`cat > ${DELETED}`, ctx, [names]);
      if (result.exitCode !== 0) throw commandFailed("Deleting crash reports", result);
      return { deleted: chosen.length };
    },
  };
}

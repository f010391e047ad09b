import type { CrashReport } from "../../../../protocol/models/diagnostics.js";
import type { Context } from "../../../runtime/context.js";
import type { DiagnosticOperations } from "../../operations/diagnostics.js";
import { crashNotFound } from "../../shared/failures.js";
import { type ParsedCrash, parseCrash } from "./parse.js";

/** A Mac's crash reports. Those of all its simulators lie together with its own. */
export interface CrashStore {
  /** Newest first. */
  names(ctx: Context): Promise<string[]>;
  /** Undefined when there is no such report. */
  read(name: string, ctx: Context): Promise<string | undefined>;
  remove(name: string, ctx: Context): Promise<void>;
}

/** Each has to be read once to learn whose it is. */
const MAX_REPORTS = 2000;

/** The reports of one simulator, and never another's or the Mac's. */
export function crashOperations(
  udid: string,
  store: CrashStore,
): Pick<DiagnosticOperations, "listCrashes" | "readCrash" | "deleteCrashes"> {
  let known = new Map<string, ParsedCrash>();
  const isOurs = (crash: ParsedCrash | undefined) => crash?.udid === udid.toUpperCase();

  async function reports(appId: string | undefined, ctx: Context): Promise<CrashReport[]> {
    const seen = new Map<string, ParsedCrash>();
    for (const name of (await store.names(ctx)).slice(0, MAX_REPORTS)) {
      ctx.signal.throwIfAborted();
      const crash = known.get(name) ?? parseCrash((await store.read(name, ctx)) ?? "");
      if (!crash) continue;
      seen.set(name, crash);
      known.set(name, crash);
    }
    known = seen;
    return [...seen]
      .filter(([, crash]) => isOurs(crash) && (appId === undefined || crash.appId === appId))
      .map(([name, { udid: _udid, ...crash }]) => ({ name, ...crash }))
      .sort((a, b) => a.time - b.time);
  }

  return {
    async listCrashes({ appId, since = 0 }, ctx) {
      return (await reports(appId, ctx)).filter(({ time }) => time >= since);
    },

    async readCrash(name, ctx) {
      const text = (await store.names(ctx)).includes(name) ? await store.read(name, ctx) : undefined;
      if (text !== undefined && isOurs(parseCrash(text))) return text;
      throw crashNotFound("This simulator", name);
    },

    async deleteCrashes({ name, appId }, ctx) {
      const doomed = (await reports(appId, ctx)).filter((report) => name === undefined || report.name === name);
      const failures: unknown[] = [];
      for (const report of doomed) await store.remove(report.name, ctx).catch((error: unknown) => failures.push(error));
      if (failures.length > 0) throw failures[0];
      return { deleted: doomed.length };
    },
  };
}

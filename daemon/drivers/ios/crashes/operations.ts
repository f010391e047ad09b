import type { CrashReport } from "../../../../protocol/models/diagnostics.js";
import type { Context } from "../../../runtime/context.js";
import type { DiagnosticOperations } from "../../operations/diagnostics.js";
import { crashNotFound } from "../../shared/failures.js";
import { type ParsedCrash, parseCrash } from "./parse.js";

/** The crash reports of a Mac or a phone. */
export interface CrashStore {
  /** Newest first. */
  names(ctx: Context): Promise<string[]>;
  /** Undefined when there is no such report. */
  read(name: string, ctx: Context): Promise<string | undefined>;
  remove(name: string, ctx: Context): Promise<void>;
}

/** Each has to be read once to learn whose it is. */
const MAX_REPORTS = 2000;
export const MAX_REPORT_BYTES = 16 * 1024 * 1024;

interface CrashSource {
  /** Begins a sentence. */
  owner: string;
  isOurs(crash: ParsedCrash | undefined): boolean;
  withStore<T>(ctx: Context, work: (store: CrashStore) => Promise<T>): Promise<T>;
}

type CrashOperations = Pick<DiagnosticOperations, "listCrashes" | "readCrash" | "deleteCrashes">;

export function crashOperationsOf({ owner, isOurs, withStore }: CrashSource): CrashOperations {
  let known = new Map<string, ParsedCrash>();

  async function reports(store: CrashStore, appId: string | undefined, ctx: Context): Promise<CrashReport[]> {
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
      return (await withStore(ctx, (store) => reports(store, appId, ctx))).filter(({ time }) => time >= since);
    },

    readCrash: (name, ctx) =>
      withStore(ctx, async (store) => {
        const text = (await store.names(ctx)).includes(name) ? await store.read(name, ctx) : undefined;
        if (text !== undefined && isOurs(parseCrash(text))) return text;
        throw crashNotFound(owner, name);
      }),

    deleteCrashes: ({ name, appId }, ctx) =>
      withStore(ctx, async (store) => {
        const doomed = (await reports(store, appId, ctx)).filter(
          (report) => name === undefined || report.name === name,
        );
        const failures: unknown[] = [];
        for (const report of doomed)
          await store.remove(report.name, ctx).catch((error: unknown) => failures.push(error));
        if (failures.length > 0) throw failures[0];
        return { deleted: doomed.length };
      }),
  };
}

/** The reports of one simulator, and never another's or the Mac's, with which they lie together. */
export function crashOperations(udid: string, store: CrashStore): CrashOperations {
  return crashOperationsOf({
    owner: "This simulator",
    isOurs: (crash) => crash?.udid === udid.toUpperCase(),
    withStore: (_ctx, work) => work(store),
  });
}

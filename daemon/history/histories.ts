import { HandsetError } from "../../protocol/errors.js";
import type { DeviceInfo } from "../../protocol/models/device.js";
import type { History, RecordedCall, StepTag } from "../../protocol/plan-history.js";
import type { Core } from "../calls/core.js";
import { Backlog } from "../runtime/backlog.js";
import { historyQueries } from "../store/histories.js";
import { isExcused, storableStep } from "./entry.js";
import { MASK, Secrets, TYPING } from "./secrets.js";
import { CaptureFiles } from "./traces/capture-files.js";

/** Calls are written together, after this long or once there are this many, or this much. A crash loses no more than that. */
const FLUSH_MS = 1000;
const FLUSH_CALLS = 250;
const FLUSH_LENGTH = 512 * 1024;
const MAX_OPEN_TEXTS = 500;

/** A history that is still being written. */
export interface OpenHistory {
  readonly summary: History;
  readonly secrets: Secrets;
  readonly captureFiles: CaptureFiles;
  /** Calls that have ended, and whose captures are being taken. */
  readonly finishing: Set<Promise<unknown>>;
  /** Text that went to a field which is no password's. */
  readonly typedOpenly: Set<string>;
  /** Names the latest run of a plan: the number of its first call. */
  run: number;
  /** As a client that runs the steps itself has announced it. */
  currentStep?: StepTag;
}

/** Every lease's history: in memory while its lease lasts, and in the database for long after. */
export class Histories {
  readonly queries: ReturnType<typeof historyQueries>;
  /** Calls that have been answered and are yet to be added. */
  readonly backlog = new Backlog();
  readonly #bySession = new Map<string, OpenHistory>();
  /** Those whose captures may not all be on disk. */
  readonly #unsettled = new Map<number, OpenHistory>();
  readonly #unsaved = new Map<History, { number: number; json: string }[]>();
  readonly #openCaptureFiles = new Set<CaptureFiles>();
  #unsavedCalls = 0;
  #unsavedLength = 0;
  #lastId: number;
  #cancelFlush: (() => void) | undefined;
  #isFailing = false;
  #isStopped = false;

  constructor(private readonly core: Core) {
    this.queries = historyQueries(core.store);
    this.#lastId = this.queries.lastId();
    core.events.on("lease", ({ event, sessionId }) => {
      if (event === "released" || event === "expired" || event === "lost") this.#end(sessionId, event);
    });
  }

  /** The history of a live lease. One that outlived the last daemon goes on where it was. */
  of(sessionId: string, device: DeviceInfo): OpenHistory {
    this.backlog.catchUp();
    const open = this.#bySession.get(sessionId);
    if (open) return open;
    const { pool, clock } = this.core;
    const { createdAt: startedAt = clock.now(), owner } = pool.findSession(sessionId) ?? {};
    const [stored] = this.queries.list({ sessionId, limit: 1 });
    const goesOn = stored?.startedAt === startedAt && !stored.ending && !this.#unsettled.has(stored.historyId);
    const counts = { callCount: 0, failureCount: 0, traced: false, devices: [], parameters: [] };
    const summary: History = goesOn
      ? stored
      : { historyId: ++this.#lastId, sessionId, owner, startedAt, updatedAt: startedAt, ...counts };
    const captureFiles = new CaptureFiles(this.core, sessionId, this.#openCaptureFiles);
    const history: OpenHistory = {
      summary,
      secrets: new Secrets(summary.parameters),
      captureFiles,
      finishing: new Set(),
      typedOpenly: new Set(),
      run: summary.callCount + 1,
    };
    this.#unsettled.set(summary.historyId, history);
    this.include(history, sessionId, device);
    return history;
  }

  /** Makes a further session, such as a plan's second device, write to the same history. */
  include(history: OpenHistory, sessionId: string, device: DeviceInfo, label?: string): void {
    this.backlog.catchUp();
    const { deviceId, name, platform, kind, osVersion } = device;
    const { summary } = history;
    if (this.#bySession.get(sessionId) !== history) this.#end(sessionId);
    this.#bySession.set(sessionId, history);
    history.secrets.include(this.core.secrets.of(deviceId));
    const at = summary.devices.findIndex((each) => each.deviceId === deviceId);
    summary.devices[at < 0 ? summary.devices.length : at] = { deviceId, name, platform, kind, osVersion, label };
  }

  add(history: OpenHistory, call: Omit<RecordedCall, "number">): void {
    this.backlog.catchUp();
    const { summary } = history;
    const number = ++summary.callCount;
    const { tool, args, success, step } = call;
    const excused = (!success && isExcused(step, call.code)) || undefined;
    if (!success && !excused) summary.failureCount++;
    const isOpenText = step && success && TYPING.includes(tool) && !String(args.text).includes(MASK);
    if (isOpenText && history.typedOpenly.size < MAX_OPEN_TEXTS) history.typedOpenly.add(String(args.text));
    const ofStep = step && { step: storableStep(step, history.secrets), run: history.run, excused };
    const json = JSON.stringify({ number, ...call, ...ofStep });
    this.changed(history).push({ number, json });
    this.#unsavedLength += json.length;
    if (++this.#unsavedCalls === FLUSH_CALLS) this.#flushAfter(0);
    // At once, since a timer that each further call set anew might never fire.
    if (this.#unsavedLength > FLUSH_LENGTH) this.flush();
  }

  /** Has its summary saved with the next batch. Gives the calls that wait for that. */
  changed({ summary }: OpenHistory) {
    summary.updatedAt = this.core.clock.now();
    const calls = this.#unsaved.get(summary) ?? [];
    this.#unsaved.set(summary, calls);
    if (!this.#cancelFlush) this.#flushAfter(FLUSH_MS);
    return calls;
  }

  /** A session's latest history, or an earlier one, once all that has happened in it can be read. */
  async find(sessionId: string, historyId?: number): Promise<History> {
    const unsettled = [...this.#unsettled.values()].filter(({ summary }) => summary.sessionId === sessionId);
    await Promise.all(unsettled.map(settled));
    this.flush();
    const [found] = this.queries.list({ sessionId, before: historyId && historyId + 1, limit: 1 });
    if (found && (historyId ?? found.historyId) === found.historyId) return found;
    const which = historyId === undefined ? "no history" : `no history ${historyId}`;
    const cause = "it has made no call on a device, or newer histories have taken its place";
    throw new HandsetError(
      "session_not_found",
      `Session ${sessionId} has ${which}: ${cause}. \`handset history\` lists them.`,
    );
  }

  /** A history must never fail a call, so what cannot be written is dropped. */
  flush(): void {
    this.backlog.catchUp();
    this.#cancelFlush?.();
    this.#cancelFlush = undefined;
    const changes = Array.from(this.#unsaved, ([summary, calls]) => ({ summary, calls }));
    this.#unsaved.clear();
    this.#unsavedCalls = 0;
    this.#unsavedLength = 0;
    if (changes.length === 0 || this.#isStopped) return;
    try {
      this.queries.save(changes);
      this.#isFailing = false;
    } catch (error) {
      if (!this.#isFailing) this.core.log.error({ err: error }, "could not save the histories");
      this.#isFailing = true;
    }
  }

  async stop(): Promise<void> {
    this.flush();
    await Promise.all([...this.#unsettled.values()].map(settled));
    this.flush();
    this.#isStopped = true;
  }

  #flushAfter(ms: number): void {
    this.#cancelFlush?.();
    if (!this.#isStopped) this.#cancelFlush = this.core.clock.after(ms, () => this.flush());
  }

  #end(sessionId: string, ending?: History["ending"]): void {
    this.backlog.catchUp();
    const history = this.#bySession.get(sessionId);
    if (!history) return;
    this.#bySession.delete(sessionId);
    if (history.summary.sessionId !== sessionId) return;
    history.summary.ending = ending;
    this.changed(history);
    void settled(history)
      .then(() => history.captureFiles.close())
      .then(() => this.#unsettled.delete(history.summary.historyId));
  }
}

async function settled({ finishing, captureFiles }: OpenHistory): Promise<void> {
  await Promise.allSettled(finishing);
  await captureFiles.written();
}

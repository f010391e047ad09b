import { randomBytes } from "node:crypto";
import { stat } from "node:fs/promises";
import PQueue from "p-queue";
import { counted } from "../../host/words.js";
import { isUnderWay } from "../../protocol/backup-state.js";
import { errnoOf, HandsetError, hasCode, messageOf } from "../../protocol/errors.js";
import type { BackupInfo } from "../../protocol/models/backup.js";
import type { Core } from "../calls/core.js";
import type { BackupDriver } from "../drivers/backup-driver.js";
import { type Context, onAbort, untilAborted, within } from "../runtime/context.js";
import { attemptBackup } from "./attempt.js";
import { BackupFolder, type BackupRecord } from "./folder.js";
import { BackupLog } from "./log-file.js";

/** For each phone, of the runs that hold no data. */
const MAX_PAST_RUNS = 20;
const INTERRUPTED = "The daemon ended before the backup was finished. Start it again.";

interface Job {
  record: BackupRecord;
  controller: AbortController;
  /** Never rejects. */
  done: Promise<void>;
}

/** Every backup, and the jobs that make them: one to a phone, and a few at once. */
export class Backups {
  readonly #folder: BackupFolder;
  /** Oldest first. */
  #records: BackupRecord[] = [];
  /** By phone. */
  readonly #jobs = new Map<string, Job>();
  readonly #queue: PQueue;
  #loading: Promise<void> | undefined;
  #clearing = Promise.resolve();

  constructor(
    private readonly core: Pick<Core, "config" | "places" | "clock" | "log" | "events" | "background">,
    private readonly driver: () => Promise<BackupDriver>,
  ) {
    const { folder, maxConcurrent } = core.config.backups;
    this.#folder = new BackupFolder(folder, core.places.backups);
    this.#queue = new PQueue({ concurrency: maxConcurrent });
  }

  /** Reads the records once, and clears up after a daemon that was killed. All else needs it done. */
  load(): Promise<void> {
    this.#loading ??= this.#recover().catch((error: unknown) => {
      this.#loading = undefined;
      throw this.#storageFailure(error);
    });
    return this.#loading;
  }

  /** Newest first. */
  list(): BackupInfo[] {
    return this.#records.toReversed().map((record) => this.#folder.describe(record));
  }

  async start(deviceId: string, full: boolean, ctx: Context): Promise<BackupInfo> {
    this.#refuseIfBusy(deviceId);
    await this.#folder.requireRoot();
    const driver = await this.driver();
    const phone = await driver.prepare(deviceId, ctx);
    this.#refuseIfBusy(deviceId);
    // The order of a phone's backups decides which is replaced, so it must hold when the clock goes back.
    const startedAt = Math.max(this.core.clock.now(), (this.#newestOf(deviceId)[0]?.startedAt ?? 0) + 1);
    const stamp = new Date(startedAt).toISOString().slice(0, 19).replace(/[-:]/g, "").replace("T", "-");
    const backupId = `${stamp}-${randomBytes(3).toString("hex")}`;
    const message = `Waiting for its turn, as backups.maxConcurrent allows ${counted(this.#queue.concurrency, "backup")} at once`;
    const record: BackupRecord = { backupId, deviceId, ...phone, state: "queued", message, startedAt };
    try {
      this.#folder.write(record);
    } catch (error) {
      throw this.#storageFailure(error);
    }
    this.#records.push(record);
    const controller = new AbortController();
    this.#jobs.set(deviceId, { record, controller, done: this.#run(record, driver, full, controller.signal) });
    if (record.state === "queued") this.#announce(record);
    return this.#folder.describe(record);
  }

  /** Resolves once it has ended, which may be well. */
  async cancel({ backupId, deviceId }: BackupInfo, ctx: Context): Promise<void> {
    const job = this.#jobs.get(deviceId);
    if (job?.record.backupId !== backupId) return;
    job.controller.abort(new HandsetError("cancelled", "It was stopped on request, and changed no earlier backup."));
    await untilAborted(job.done, ctx.signal);
  }

  async remove({ backupId }: BackupInfo): Promise<void> {
    await this.#folder.requireRoot();
    const record = this.#records.find((each) => each.backupId === backupId);
    if (!record) return;
    // A job may be copying it.
    if (record.essentials || isUnderWay(record)) this.#refuseIfBusy(record.deviceId);
    try {
      if (record.essentials) await this.#dropData(record, "Its data was removed.");
      await this.#folder.remove(record);
    } catch (error) {
      throw this.#storageFailure(error);
    }
    this.#records = this.#records.filter((each) => each !== record);
  }

  /** The jobs have been aborted with the daemon's background work. */
  async stop(): Promise<void> {
    await Promise.all([...this.#jobs.values()].map(({ done }) => done));
  }

  #newestOf(deviceId: string): BackupRecord[] {
    return this.#records.filter((record) => record.deviceId === deviceId).reverse();
  }

  #goodOf(deviceId: string): BackupRecord[] {
    return this.#newestOf(deviceId).filter((record) => this.#folder.describe(record).good);
  }

  #refuseIfBusy(deviceId: string): void {
    const record = this.#jobs.get(deviceId)?.record;
    if (!record) return;
    const { backupId, deviceName } = record;
    const message = `Backup ${backupId} of ${deviceName} is under way. Wait for it, or stop it with cancelBackup.`;
    throw new HandsetError("device_busy", message, { details: { backupId } });
  }

  async #recover(): Promise<void> {
    const records = await this.#folder.read(this.core.log);
    for (const record of records.filter(({ essentials }) => !essentials)) {
      if (isUnderWay(record)) {
        const { draft, log } = this.#folder.pathsOf(record);
        await (await this.driver()).abandon(draft);
        const lastLogged = (await stat(log).catch(() => undefined))?.mtimeMs;
        const endedAt = Math.round(lastLogged ?? record.startedAt);
        Object.assign(record, { state: "failed", message: INTERRUPTED, endedAt });
        new BackupLog(log, this.core.clock).always(INTERRUPTED);
        this.#tryToWrite(record);
      }
      this.#clearUp(this.#folder.removeData(record));
    }
    this.#records = records.sort((a, b) => a.startedAt - b.startedAt);
  }

  /** Resolves when it is this job's turn, with the means to end the turn. */
  #turn(signal: AbortSignal, begin: () => void): Promise<() => void> {
    return new Promise((resolve, reject) => {
      const stopListening = onAbort(signal, () => reject(signal.reason));
      void this.#queue.add(async () => {
        stopListening();
        if (signal.aborted) return;
        begin();
        await new Promise<void>((end) => resolve(end));
      });
    });
  }

  async #run(record: BackupRecord, driver: BackupDriver, full: boolean, cancelled: AbortSignal): Promise<void> {
    const { background, clock, config } = this.core;
    const { deviceId } = record;
    const { draft, data, log: logPath } = this.#folder.pathsOf(record);
    const log = new BackupLog(logPath, clock);
    const update = (facts: Partial<BackupRecord>) => {
      if (Object.entries(facts).every(([key, value]) => Reflect.get(record, key) === value)) return;
      if (facts.percent !== undefined) log.add(`${facts.percent}%`);
      else if (facts.message !== undefined) log.add(facts.message);
      this.#announce(Object.assign(record, facts));
    };
    let endTurn = () => {};
    let outcome: BackupRecord;
    try {
      outcome = await within(background, { signal: cancelled }, async (ctx) => {
        const [last] = full ? [] : this.#goodOf(deviceId);
        endTurn = await this.#turn(ctx.signal, () => {
          update({ state: "running", message: "Starting", incremental: last !== undefined });
          this.#tryToWrite(record);
        });
        await untilAborted(this.#clearing, ctx.signal);
        const base = last && this.#folder.pathsOf(last).data;
        const stallMs = config.backups.stallSeconds * 1000;
        const observer = { update, log: (line: string) => log.add(line) };
        const made = await attemptBackup({ driver, deviceId, base, draft, data, stallMs, observer }, ctx);
        const ending = { state: "succeeded", message: "It is good.", percent: 100, endedAt: clock.now() } as const;
        const succeeded = { ...record, ...made, ...ending };
        this.#folder.write(succeeded);
        return succeeded;
      });
    } catch (error) {
      const state = hasCode(error, "cancelled") ? "cancelled" : "failed";
      const message = hasCode(error, "shutting_down") ? INTERRUPTED : this.#storageFailure(error).message;
      outcome = { ...record, state, message, endedAt: clock.now() };
      // Before the removal, which may outlast a shutdown, and again if only that makes room for it.
      const isWritten = this.#tryToWrite(outcome);
      await this.#folder.removeData(record).catch((failure: unknown) => this.#warn(failure));
      if (!isWritten) this.#tryToWrite(outcome);
    }
    Object.assign(record, outcome);
    this.#dropSurplus(record);
    log.always(`${record.state}: ${record.message}`);
    this.#jobs.delete(deviceId);
    endTurn();
    this.#announce(record);
  }

  /** Only a backup that has succeeded replaces one. Deleting takes minutes, so nobody but the next run waits for it. */
  #dropSurplus({ deviceId, backupId, state }: BackupRecord): void {
    const replaced = state === "succeeded" ? this.#goodOf(deviceId).slice(this.core.config.backups.keep) : [];
    const dropping = replaced.map((record) => this.#dropData(record, `It was replaced by ${backupId}.`));
    const forgotten = this.#newestOf(deviceId)
      .filter(({ essentials }) => !essentials)
      .slice(MAX_PAST_RUNS);
    this.#records = this.#records.filter((record) => !forgotten.includes(record));
    for (const work of [...dropping, ...forgotten.map((record) => this.#folder.remove(record))]) this.#clearUp(work);
  }

  #clearUp(work: Promise<void>): void {
    const before = this.#clearing;
    this.#clearing = work.catch((error: unknown) => this.#warn(error)).then(() => before);
  }

  /** The record goes first, and at once, so that half a backup is never listed as good. */
  async #dropData(record: BackupRecord, message: string): Promise<void> {
    const dropped = { essentials: undefined, message };
    try {
      this.#folder.write({ ...record, ...dropped });
    } catch (error) {
      // A full disk must not keep a backup from being removed. Without these files it is not good either.
      if (errnoOf(error) !== "ENOSPC") throw error;
      this.#folder.removeEssentials(record);
    }
    Object.assign(record, dropped);
    await this.#folder.removeData(record);
  }

  #announce(record: BackupRecord): void {
    this.core.events.emit("backup", { deviceId: record.deviceId, backup: this.#folder.describe(record) });
  }

  #tryToWrite(record: BackupRecord): boolean {
    try {
      this.#folder.write(record);
      return true;
    } catch (error) {
      this.#warn(error);
      return false;
    }
  }

  #warn(error: unknown): void {
    this.core.log.warn({ err: error }, "could not update the folder of backups");
  }

  #storageFailure(error: unknown): HandsetError {
    if (error instanceof HandsetError) return error;
    const message = `${this.#folder.root} could not be used: ${messageOf(error)}. Check its permissions, and that its disk is there and has room.`;
    return new HandsetError("storage_failed", message, { cause: error });
  }
}

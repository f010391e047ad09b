import type { BackupInfo } from "../../protocol/models/backup.js";
import type { Context } from "../runtime/context.js";

/** What a running backup has to tell. */
export interface BackupObserver {
  /** Any sign that the phone is still at work. */
  alive(): void;
  log(line: string): void;
  update(facts: Partial<Pick<BackupInfo, "message" | "percent" | "encrypted" | "transport">>): void;
}

export interface BackupRun {
  deviceId: string;
  /** Empty for a full backup, or a copy of the last good one's, which is changed in place. */
  folder: string;
  full: boolean;
}

/** Pairs and backs up phones. It is apart from `Driver`, since neither takes a lease or needs a usable device. */
export interface BackupDriver {
  /** The ids of the phones that it can reach. */
  attached(ctx: Context): Promise<string[]>;
  /** The one thing in handset that raises a trust dialog. Resolves once the phone trusts this machine. */
  pair(deviceId: string, ctx: Context): Promise<{ alreadyPaired: boolean }>;
  /** Refuses a phone that could not be backed up now. */
  prepare(deviceId: string, ctx: Context): Promise<Pick<BackupInfo, "deviceName" | "osVersion">>;
  /**
   * Resolves only when the folder holds a whole, fresh backup, with the files that it cannot do without, relative to
   * the folder. Either way, nothing writes there any more.
   */
  backUp(run: BackupRun, observer: BackupObserver, ctx: Context): Promise<{ essentials: string[] }>;
  /** Ends what a daemon that was killed left writing to the folder. */
  abandon(folder: string): Promise<void>;
}

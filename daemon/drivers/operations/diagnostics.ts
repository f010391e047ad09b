import type { CrashReport, LogEntry, LogLevel } from "../../../protocol/models/diagnostics.js";
import type { Context } from "../../runtime/context.js";

/** The driver filters by app. It may use the rest to read less; the caller applies them exactly. */
export interface LogFilter {
  appId?: string;
  level?: LogLevel;
  since?: number;
  until?: number;
  /** Hears, in whole sentences, that entries which were asked for cannot be had. */
  onGap?(warning: string): void;
}

/** Outlives the call that started it, until `stop`. */
export interface Recording {
  /** Ends it cleanly, and resolves once the file is whole. */
  stop(ctx: Context): Promise<void>;
}

export interface VideoFrame {
  /** One H.264 access unit in Annex B form. A key frame starts with the parameter sets. */
  data: Buffer;
  key: boolean;
}

export interface JpegFrame {
  /** Upright once its EXIF orientation is applied. */
  jpeg: Buffer;
  /** In the units of bounds and gestures. */
  screenSize: { width: number; height: number };
}

export interface DiagnosticOperations {
  /** What the device has kept, oldest first. */
  readLogs(filter: LogFilter, ctx: Context): AsyncIterable<LogEntry>;
  /** From now until the signal aborts. */
  followLogs(filter: LogFilter, ctx: Context): AsyncIterable<LogEntry>;
  listCrashes(filter: { appId?: string; since?: number }, ctx: Context): Promise<CrashReport[]>;
  readCrash(name: string, ctx: Context): Promise<string>;
  /** Every report, without a filter. */
  deleteCrashes(filter: { name?: string; appId?: string }, ctx: Context): Promise<{ deleted: number }>;
  /** Resolves once frames are being recorded. `path` is an .mp4 of this machine. */
  recordVideo(options: { path: string }, ctx: Context): Promise<Recording>;
  /** Until the signal aborts. A device that can scale its picture makes the longer side about `maxSide` pixels. */
  streamVideo(ctx: Context, maxSide?: number): AsyncIterable<VideoFrame>;
  /** The screen, at once and whenever it has changed, until the signal aborts. A slow reader gets only the latest. */
  streamJpeg(ctx: Context): AsyncIterable<JpegFrame>;
}

import type { AppInfo } from "../../../protocol/models/apps.js";
import type { Context } from "../../runtime/context.js";

export interface Launch {
  appId: string;
  /** Stop it first if it runs. */
  restart?: boolean;
  args?: string[];
  env?: Record<string, string>;
}

export interface TerminalSize {
  columns: number;
  rows: number;
}

/** A process on the device. It is ended when the context it was opened with aborts. */
export interface Terminal {
  /** Ends when the process does. A reader that is slow slows the process. */
  output: AsyncIterable<{ stream: "stdout" | "stderr"; data: Uint8Array }>;
  write(data: Uint8Array): Promise<void>;
  closeInput(): void;
  resize(size: TerminalSize): void;
  /** After `output` has ended. Undefined where the platform does not tell. */
  exitCode(): Promise<number | undefined>;
}

export interface AppOperations {
  listApps(ctx: Context): Promise<AppInfo[]>;
  launchApp(launch: Launch, ctx: Context): Promise<{ pid?: number; activity?: string }>;
  /** Throws `app_not_found` for an app that is not installed. */
  terminateApp(appId: string, ctx: Context): Promise<{ wasRunning: boolean }>;
  /** Ends the process of an app that does not show, and leaves what it has saved, its alarms and its notifications. */
  killInBackground(appId: string, ctx: Context): Promise<{ wasRunning: boolean }>;
  /** `paths` are on this machine: one app, or the splits of one. Reports bytes sent through `ctx.progress`. */
  installApp(
    install: { paths: string[]; debuggable?: boolean },
    ctx: Context,
  ): Promise<{ appId: string; upgrade: boolean }>;
  uninstallApp(appId: string, ctx: Context): Promise<void>;
  clearAppData(appId: string, ctx: Context): Promise<void>;
  openLink(url: string, ctx: Context): Promise<void>;
  launchConsole(launch: Launch, ctx: Context): Promise<Terminal>;
  /** Without `command`, an interactive shell. With `size`, on a pseudo-terminal. */
  openShell(shell: { command?: string[]; size?: TerminalSize }, ctx: Context): Promise<Terminal>;
}

import type { TestResult } from "../../../protocol/models/diagnostics.js";
import type { Context } from "../../runtime/context.js";
import type { Recording } from "./diagnostics.js";

export interface TestRun {
  bundleId: string;
  mode: "logic" | "application" | "ui";
  appId?: string;
  hostAppId?: string;
  only?: string[];
  skip?: string[];
  args?: string[];
  env?: Record<string, string>;
}

export type DebugServerRequest = { action: "start"; appId: string } | { action: "status" | "stop" };

/** Paths are on this machine. */
export interface DeveloperOperations {
  /** Brings the helper that drives the device up to date: Android's on-device server, or iOS's companion. */
  updateService(ctx: Context): Promise<{ status: "installed" | "upgraded" | "already_installed" | "restarted" }>;
  /**
   * Android has one UiAutomation connection, which instrumented tests need. Frees it, and refuses whatever would take it
   * back until `work` has settled.
   */
  lendAutomation<T>(work: () => Promise<T>, ctx: Context): Promise<T>;
  installTestBundle(path: string, ctx: Context): Promise<{ bundleId: string }>;
  listTestBundles(ctx: Context): Promise<{ bundleId: string; name: string }[]>;
  listTests(bundle: { bundleId: string; appPath?: string }, ctx: Context): Promise<string[]>;
  /** Throws `tests_failed` after the last result when the test process did not end normally. */
  runTests(run: TestRun, ctx: Context): AsyncIterable<TestResult>;
  /** The commands attach lldb. There are none when no server runs. */
  debugServer(request: DebugServerRequest, ctx: Context): Promise<{ lldbCommands: string[] }>;
  installDylib(path: string, ctx: Context): Promise<{ name: string }>;
  /** An xctrace recording of one app, or of every process, that ends up at `path`. */
  recordInstruments(options: { template: string; appId?: string; path: string }, ctx: Context): Promise<Recording>;
}

import type { FileEntry, Preference, PreferenceType } from "../../../protocol/models/apps.js";
import type { Context } from "../../runtime/context.js";

export interface PreferenceFile {
  appId: string;
  /** No folder and no extension. */
  fileName: string;
}

/** A value has been checked against its type, and is in the form that `Preference` describes. */
export type PreferenceEdit =
  | { kind: "set"; key: string; type: PreferenceType; value: string }
  | { kind: "remove"; key: string }
  | { kind: "clear" };

/** SharedPreferences on Android, UserDefaults on iOS. */
export interface PreferenceOperations {
  listPreferenceFiles(appId: string, ctx: Context): Promise<{ name: string; path: string }[]>;
  readPreferences(file: PreferenceFile, ctx: Context): Promise<Preference[]>;
  /** Stops the app first, since a running app would write its own copy back. Changes all or nothing. */
  editPreferences(file: PreferenceFile, edit: PreferenceEdit, ctx: Context): Promise<{ appStopped: boolean }>;
}

export interface ContainerPath {
  appId: string;
  /** Normalised, relative to the app's data container, with no `..`; empty for the container itself. */
  path: string;
}

/** The driver keeps links from leading out of the container, and streams in constant memory. */
export interface FileOperations {
  listFiles(folder: ContainerPath, ctx: Context): Promise<FileEntry[]>;
  /** Copies a file or folder of this machine to exactly `path`, which appears whole or not at all. */
  pushFile(to: ContainerPath & { source: string }, ctx: Context): Promise<{ bytes: number }>;
  /** Copies a file or folder to exactly `destination`, a path of this machine that does not exist yet. */
  pullFile(from: ContainerPath & { destination: string }, ctx: Context): Promise<{ bytes: number }>;
  moveFile(from: ContainerPath & { to: string }, ctx: Context): Promise<void>;
  removeFile(file: ContainerPath, ctx: Context): Promise<void>;
  makeFolder(folder: ContainerPath, ctx: Context): Promise<void>;
}

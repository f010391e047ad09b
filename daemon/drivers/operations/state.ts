import type { Duplex } from "node:stream";
import type {
  Appearance,
  Coordinates,
  DeviceDescription,
  Permission,
  StatusBar,
  TextSize,
} from "../../../protocol/models/device-state.js";
import type { Context } from "../../runtime/context.js";

export interface PermissionChange {
  appId: string;
  action: "grant" | "revoke" | "reset";
  permissions: Permission[];
  /** By the platform's own full names, which only Android has. */
  fullNames?: string[];
}

export interface PushNotification {
  appId: string;
  title?: string;
  body?: string;
  /** A whole APNs payload, in place of title and body. */
  payload?: Record<string, unknown>;
}

export interface LocaleSetting {
  /** Language tags, in order of preference. An app with none follows the device. */
  languages: string[];
  /** The tag that dates and numbers follow, on a device that keeps it apart from the first language. */
  formats?: string;
}

/** Paths are on this machine. */
export interface StateOperations {
  describe(ctx: Context): Promise<DeviceDescription>;
  setPermission(change: PermissionChange, ctx: Context): Promise<void>;
  addMedia(paths: string[], ctx: Context): Promise<void>;
  pushNotification(notification: PushNotification, ctx: Context): Promise<void>;
  readAppearance(ctx: Context): Promise<Appearance>;
  setAppearance(appearance: Appearance, ctx: Context): Promise<void>;
  setTextSize(size: TextSize, ctx: Context): Promise<void>;
  /** Null removes the overrides. */
  setStatusBar(overrides: StatusBar | null, ctx: Context): Promise<void>;
  clearKeychain(ctx: Context): Promise<void>;
  /** `path` holds the address book's database files. */
  replaceContacts(path: string, ctx: Context): Promise<void>;
  memoryWarning(target: { appId?: string }, ctx: Context): Promise<void>;
  focusWindow(ctx: Context): Promise<void>;
  setLocation(coordinates: Coordinates, ctx: Context): Promise<void>;
  clearLocation(ctx: Context): Promise<void>;
  /** Without `appId`, the whole device's. */
  readLocale(of: { appId?: string }, ctx: Context): Promise<LocaleSetting>;
  /** What `readLocale` gave puts the device or the app back as it was. */
  setLocale(setting: LocaleSetting & { appId?: string }, ctx: Context): Promise<void>;
  isBiometricEnrolled(ctx: Context): Promise<boolean>;
  enrollBiometric(enrolled: boolean, ctx: Context): Promise<void>;
  /** `confirmed` when the device says that a prompt took it. A device that can tell fails when none did. */
  presentBiometric(sample: { matching: boolean }, ctx: Context): Promise<{ confirmed: boolean }>;
  /** A byte stream to a TCP port on the device. The caller closes it. */
  connectPort(port: number, ctx: Context): Promise<Duplex>;
}

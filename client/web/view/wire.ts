/** What crosses between the page and its server. The page imports only types from here. */
import { z } from "zod";
import type { TopicEvent } from "../../../protocol/events.js";
import type { SessionInfo, WaiterInfo } from "../../../protocol/methods/sessions.js";
import type { BackupInfo } from "../../../protocol/models/backup.js";
import type { LogEntry } from "../../../protocol/models/diagnostics.js";
import { button, keyboardKey } from "../../../protocol/models/input.js";
import { type Bounds, point } from "../../../protocol/models/screen.js";
import type { History } from "../../../protocol/plan-history.js";
import type { ListedDevice } from "../../../protocol/tools/devices.js";
import type { NavigationGraph } from "../../../protocol/tools/navigation.js";

const deviceId = z.string().min(1).max(512);
const sessionId = z.string().min(1).max(256);
const duration = z.number().min(1).max(20_000);
const onDevice = <Shape extends z.ZodRawShape>(shape: Shape) => z.strictObject({ deviceId, ...shape });

/** All that a page may ask for. None names a tool, a method or a path. */
export const operations = {
  startDaemon: z.strictObject({}),
  boot: onDevice({}),
  /** `sessionId` is the lease whose end the user agreed to, so that a later holder's is never ended. */
  shutDown: onDevice({ sessionId: sessionId.optional() }),
  release: z.strictObject({ sessionId }),
  backUp: onDevice({}),
  cancelBackup: z.strictObject({ backupId: z.string().min(1).max(256) }),
  take: onDevice({ wait: z.boolean() }),
  giveBack: onDevice({}),
  tap: onDevice({ ...point.shape, holdMs: duration.optional() }),
  swipe: onDevice({ from: point, to: point, duration }),
  pinch: onDevice({
    center: point,
    distanceStart: z.number().positive(),
    distanceEnd: z.number().positive(),
    duration,
  }),
  type: onDevice({ text: z.string().min(1).max(100_000) }),
  selectAll: onDevice({}),
  press: onDevice({ key: z.enum([...keyboardKey.options, ...button.options]) }),
  rotate: onDevice({ orientation: z.enum(["portrait", "landscape"]) }),
  elements: onDevice({}),
  selectorAt: onDevice(point.shape),
  histories: z.strictObject({ limit: z.number().int().min(1).max(5000) }),
  graph: onDevice({ appId: z.string().min(1).max(512).optional() }),
};
export type Operation = keyof typeof operations;
export type Arguments<Name extends Operation> = z.infer<(typeof operations)[Name]>;

export interface ScreenElement {
  role: string;
  name: string;
  id?: string;
  className: string;
  bounds: Bounds;
  /** Such as clickable or disabled. */
  traits: string[];
}

interface Results {
  /** In drawing order, back to front. */
  elements: { elements: ScreenElement[] };
  selectorAt: { element: ScreenElement; selector?: Record<string, unknown> };
  graph: NavigationGraph;
  histories: { histories: History[]; nextCursor?: string };
}
export type Result<Name extends Operation> = Name extends keyof Results ? Results[Name] : unknown;

/** `by` is the owner of its lease. */
export type Call = TopicEvent<"call"> & { by?: string };

export type Pool =
  | { daemon: "down"; reason: string; canStart: boolean }
  | { daemon: "up"; devices: ListedDevice[]; sessions: SessionInfo[]; waiting: WaiterInfo[]; backups: BackupInfo[] };

export interface Failure {
  error: string;
  code: string;
}

/** From the server, on the `control` socket. */
export type ControlMessage =
  | { type: "hello"; pageId: string; calls: Call[] }
  | { type: "pool"; pool: Pool }
  | { type: "call"; call: Call }
  | { type: "leases"; held: string[]; awaited: string[] }
  | { type: "answer"; id: number; result?: unknown; failure?: Failure };

/** On `picture` and `video`, each message is this as a line of JSON and then the bytes. The page acknowledges each. */
export type PictureHeader = Pick<TopicEvent<"picture">, "format" | "turns" | "screenSize" | "capturedAt">;
export type VideoHeader = Pick<TopicEvent<"video">, "key" | "capturedAt">;

/** On `log`. The first begins with what was logged lately, and so replaces what the page has. */
export type LogMessage = { entries: LogEntry[]; missed: number; isFirst?: boolean };

/** An upload's body is this as a line of JSON, and then each file's bytes in order. */
export type Manifest = { path: string; size: number }[];

import type { z } from "zod";
import type { ToolSpec } from "../../protocol/define.js";
import type { ToolContent } from "../../protocol/methods/mcp.js";
import type { Bounds, ElementFacts, Point, Screen } from "../../protocol/models/screen.js";
import type { ToolArguments, ToolName, ToolOutput } from "../../protocol/tools/index.js";
import type { Screenshot } from "../drivers/operations/interaction.js";
import type { HeldDevice } from "../pool/leases/held-device.js";
import type { Context } from "../runtime/context.js";

export interface ToolCall {
  readonly ctx: Context;
  /** Aborted when the caller's connection is gone. An action goes on; work that only streams to the caller stops. */
  readonly callerGone?: AbortSignal;
  /** Adds an item, such as an image, after the result's JSON. */
  attach(content: ToolContent): void;
}

/** What a call saw and did, left by its tool for traces, the navigation graph and those who watch. */
export interface CallFacts {
  /** Each screen it read, in order, up to a few: the first and the latest are always kept. */
  screens: Screen[];
  /** The element it acted on. */
  target?: ElementFacts;
  /** Arguments that find the target again on another run, in place of a ref or a point. */
  selector?: Record<string, unknown>;
  /** The path of each finger. */
  touches: Point[][];
  /** True once its text is known to have gone to a field that is not a password. Until then it is a secret. */
  textIsPublic?: boolean;
  /** Where finding or touching its element was less than certain. */
  warnings?: Set<string>;
  /** It took a match that `exact` would have refused. */
  tookInexactMatch?: boolean;
  /** The PNGs of a comparison that failed. They show `crop` of a screenshot, and `area` of them differs, in pixels. */
  comparison?: { expected: Buffer; actual: Buffer; difference: Buffer; area?: Bounds; crop: Bounds; scale: number };
  /** Set by a trace, to picture the screen that a tap has waited for. */
  beforeTap?(): Promise<void>;
  /** Set by a trace, to take a picture while the screen is read. */
  aroundRead?(read: () => Promise<Screen>, mayBeLast: boolean): Promise<Screen>;
  /** A picture of the screen of its last read, which a trace need not take again. */
  picture?: Screenshot;
}

export interface DeviceCall extends ToolCall, HeldDevice {
  readonly tool: ToolName;
  readonly args: Record<string, unknown>;
  readonly facts: CallFacts;
  /** Runs another device tool within this call's turn on the device. */
  run<Name extends ToolName>(tool: Name, args: ToolArguments<Name>): Promise<ToolOutput<Name>>;
}

/** Calls a tool as a client would. */
export interface ToolCaller {
  call(name: ToolName, args: unknown, caller: ToolCall): Promise<Record<string, unknown>>;
  /** As `call`, but never on another machine of a farm, and for arguments that `readArguments` has given. */
  callHere(name: ToolName, args: Record<string, unknown>, caller: ToolCall): Promise<Record<string, unknown>>;
  /** For the daemon's own callers: typed, and with nobody to take an attachment. */
  run<Name extends ToolName>(name: Name, args: ToolArguments<Name>, ctx: Context): Promise<ToolOutput<Name>>;
}

/** Sees every tool call as it arrives, before it waits for anything, and refuses one by throwing. */
export type Admit = (tool: ToolName, args: Record<string, unknown>, caller: ToolCall) => void;

/** Runs around every device call, within its turn on the device. */
export type Around = (
  call: DeviceCall,
  next: () => Promise<Record<string, unknown>>,
) => Promise<Record<string, unknown>>;

/** One handler for each tool of a group. A handler returns the result, or throws a HandsetError. */
export type ToolHandlers<Specs extends Record<string, ToolSpec>> = {
  [Name in keyof Specs]: (
    args: z.output<Specs[Name]["input"]>,
    call: Specs[Name] extends { needs: unknown } ? DeviceCall : ToolCall,
  ) => Promise<z.input<Specs[Name]["output"]>>;
};

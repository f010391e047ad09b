import type { Places } from "../../host/places.js";
import type { Config } from "../../protocol/config/index.js";
import type { ToolSpec } from "../../protocol/define.js";
import type { Pool } from "../pool/pool.js";
import type { Artifacts } from "../runtime/artifacts.js";
import type { Clock } from "../runtime/clock.js";
import type { Context } from "../runtime/context.js";
import type { Events } from "../runtime/events.js";
import type { Log } from "../runtime/log.js";
import type { SecretKeeper } from "../secrets/device-secrets.js";
import type { Store } from "../store/store.js";
import type { Admit, Around, ToolCaller, ToolHandlers } from "./call.js";
import type { Farm } from "./farm.js";
import type { Flags } from "./flags.js";
import type { Resource } from "./resource.js";

/** What every tool and method may use. */
export interface Core {
  readonly places: Places;
  readonly config: Config;
  readonly env: NodeJS.ProcessEnv;
  readonly clock: Clock;
  readonly log: Log;
  /** For work that no request owns. Aborted at shutdown. */
  readonly background: Context;
  readonly store: Store;
  readonly events: Events;
  readonly flags: Flags;
  readonly artifacts: Artifacts;
  readonly pool: Pool;
  readonly secrets: SecretKeeper;
  readonly tools: ToolCaller;
  /** Present when config.json names a farm's user. */
  readonly farm?: Farm;
}

/** One group of tools, with whatever else it adds to the daemon. Its state lives in the function that made it. */
export interface Feature<Specs extends Record<string, ToolSpec>> {
  tools: ToolHandlers<Specs>;
  admit?: Admit;
  around?: Around;
  resources?: Resource[];
  stop?(): Promise<void>;
}

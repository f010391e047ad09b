import type { Config } from "../../protocol/config/index.js";
import type { Driver } from "../drivers/driver.js";
import type { Clock } from "../runtime/clock.js";
import type { Events } from "../runtime/events.js";
import type { Log } from "../runtime/log.js";
import type { Store } from "../store/store.js";

export interface PoolSetup {
  drivers: readonly Driver[];
  store: Store;
  events: Events;
  config: Config;
  clock: Clock;
  log: Log;
}

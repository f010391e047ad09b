import type { Core } from "../../calls/core.js";
import type { Roster } from "../roster.js";
import type { Lanes } from "../transport/lanes.js";
import { Deliveries } from "./deliveries.js";
import { FarmEvents } from "./events.js";
import { Files } from "./files.js";
import { Fleet } from "./fleet.js";
import { Forwarder } from "./forwarder.js";
import { FarmLine } from "./line.js";
import { Recordings } from "./recordings.js";
import { Remotes } from "./remotes.js";
import { Reversals } from "./reversals.js";
import { Routes } from "./routes.js";
import { Sessions } from "./sessions.js";

/** What a router is made of. `routes` listens first, so a worker hears of the leases that are owed before any claim. */
export function createParts(core: Core, user: string, lanes: Lanes, roster: Roster) {
  const remotes = new Remotes({ user, lanes, roster, clock: core.clock });
  const routes = new Routes(core, remotes);
  const line = new FarmLine(core, remotes, routes);
  const sessions = new Sessions(core, remotes, routes, line);
  const fleet = new Fleet(core, remotes, user);
  const files = new Files(core);
  const recordings = new Recordings(core, files);
  const forwarder = new Forwarder(core.background, files, new Deliveries(core, files, recordings));
  const reversals = new Reversals(remotes, routes);
  const events = new FarmEvents(core, remotes, fleet);
  return { core, remotes, routes, line, sessions, fleet, recordings, forwarder, reversals, events };
}
export type Parts = ReturnType<typeof createParts>;

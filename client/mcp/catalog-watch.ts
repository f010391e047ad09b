import { sleepUnlessAborted } from "../../host/poll.js";
import type { TopicEvent } from "../../protocol/events.js";
import type { HandsetClient } from "../library/client.js";

type Changed = TopicEvent<"catalog">["changed"];

const RECONNECT_MS = 1000;

/**
 * Tells of every change to the daemon's tools and resources, also across its restarts, until `signal` aborts.
 * Resolves after the first attempt to subscribe, so that a list read after that cannot go stale unnoticed.
 */
export function watchCatalog(client: HandsetClient, signal: AbortSignal, tell: (changed: Changed) => void) {
  const tellBoth = () => {
    tell("tools");
    tell("resources");
  };
  return new Promise<void>((attempted) => {
    const follow = async (again: boolean) => {
      const events = await client.subscribe(["catalog"], { signal, start: false });
      attempted();
      if (again) tellBoth();
      for await (const event of events) {
        if (event.topic === "catalog") tell(event.changed);
        else tellBoth();
      }
    };
    void (async () => {
      for (let again = false; !signal.aborted; again = true) {
        await follow(again).catch(() => attempted());
        await sleepUnlessAborted(RECONNECT_MS, signal);
      }
      attempted();
    })();
  });
}

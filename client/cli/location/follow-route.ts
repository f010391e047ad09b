import { HandsetError } from "../../../protocol/errors.js";
import type { Cli } from "../frame/cli.js";
import { toJson } from "../frame/format.js";
import { keepLease } from "../frame/keep-lease.js";

/** Prints each position until the device has arrived. Ctrl-C stops it where it is. */
export async function followRoute(cli: Cli, deviceId: string): Promise<void> {
  const events = await cli.client.subscribe(["location"], { deviceId, signal: cli.signal });
  // Asked without the session: one that was released would lease a device again.
  const look = () => cli.client.tool("getLocation", { deviceId });
  const stopRenewing = keepLease(cli);
  try {
    const now = await look();
    if (now.state !== "moving" && now.state !== "paused") {
      if (now.travelled === undefined || now.travelled !== now.distance) throw cutShort(now.problem);
      return await cli.print(now, () => now.message);
    }
    for await (const event of events) {
      if (event.topic === "missed") continue;
      await cli.write(`${cli.json ? toJson(event) : `${event.latitude},${event.longitude} ${event.event}`}\n`);
      if (event.event === "finished") return;
      if (event.event === "stopped") throw cutShort((await look()).problem);
    }
    await cli.tool("controlRoute", { action: "stop", deviceId }, { signal: undefined, idempotencyKey: undefined });
    cli.signal.throwIfAborted();
  } finally {
    stopRenewing();
    events.close();
  }
}

function cutShort(problem = "another call stopped it, or its lease ended."): HandsetError {
  return new HandsetError("action_failed", `The device did not arrive: ${problem}`);
}

import { setTimeout as sleep } from "node:timers/promises";
import type { HandsetClient } from "../../library/client.js";

const SAMPLE_APP_ID = "dev.handset.sample";

export interface AgentTurn {
  /** The lease's owner, and the name in the email address. */
  name: string;
  /** Which row of the list to open. */
  item: number;
  signal: AbortSignal;
  /** A rest after each step, for someone who is watching. */
  pauseMs?: number;
  /** Told what the device's screen showed at the end. */
  onDone?(deviceId: string, shown: string): void;
}

/** One client's turn: waits for a device, signs in to the sample app, opens an item and gives the device back. */
export function runAgentTurn(client: HandsetClient, { name, item, signal, pauseMs, onDone }: AgentTurn): Promise<void> {
  const email = `${name}@example.com`;
  const row = { text: `Item ${item}` };
  const options = { signal };
  return client.withLease(
    { owner: name },
    async (lease) => {
      const steps = [
        () => lease.tool("launchApp", { appId: SAMPLE_APP_ID, coldBoot: true }, options),
        () => lease.tool("inputText", { field: { text: "Email" }, text: email }, options),
        () => lease.tool("inputText", { field: { text: "Password" }, text: "handset" }, options),
        () => lease.tool("tapOn", { text: "Sign in" }, options),
        () => lease.tool("waitFor", { text: `Signed in as ${email}` }, options),
        () => lease.tool("swipeOn", { direction: "up", lookFor: row }, options),
        () => lease.tool("tapOn", row, options),
        () => lease.tool("waitFor", { text: "Add to basket" }, options),
      ];
      for (const step of steps) {
        await step();
        if (pauseMs) await sleep(pauseMs, undefined, options);
      }
      onDone?.(lease.deviceId, (await lease.tool("snapshot", {}, options)).outline);
    },
    options,
  );
}

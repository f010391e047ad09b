import { sleepUnlessAborted } from "../../../host/poll.js";
import { HandsetClient } from "../../library/client.js";
import { startVirtualDaemon, type VirtualDaemon } from "../../testing/index.js";
import { runAgentTurn } from "./agent.js";

const DEVICES = 2;
const agentNames = (count: number) => Array.from({ length: count }, (_, index) => `agent-${index + 1}`);
export const WATCHED_DEVICES = 4;
/** One more than there are devices, so that there is a line to see. */
const WATCHED_AGENTS = agentNames(WATCHED_DEVICES + 1);
const WATCHING_PAUSE_MS = 900;

export type DemoDaemon = Pick<VirtualDaemon, "client" | "socketPath">;
export type Say = (line: string) => void;

/** Rows that are near the top of the list for some, and need scrolling for others. */
const itemFor = (turn: number) => 3 + ((turn * 11) % 37);

/** Runs work with the demo's own daemon, which is gone afterwards. */
export async function withDemoDaemon<T>(work: (daemon: VirtualDaemon) => Promise<T>, devices = DEVICES): Promise<T> {
  const daemon = await startVirtualDaemon({ devices });
  try {
    return await work(daemon);
  } finally {
    await daemon.stop();
  }
}

/** Each agent works at once, on a connection of its own. */
async function withAgents(
  { socketPath }: DemoDaemon,
  names: readonly string[],
  work: (client: HandsetClient, name: string, index: number) => Promise<void>,
): Promise<void> {
  const agents = names.map((name) => ({ name, client: new HandsetClient({ socketPath }) }));
  try {
    await Promise.all(agents.map(({ client }) => client.open()));
    await Promise.all(agents.map(({ client, name }, index) => work(client, name, index)));
  } finally {
    await Promise.all(agents.map(({ client }) => client.close()));
  }
}

export async function narrateRound(daemon: DemoDaemon, say: Say, signal: AbortSignal) {
  const { devices } = await daemon.client.tool("listDevices", {}, { signal });
  const names = devices.map(({ deviceId, platform }) => `${deviceId} (${platform})`).join(" and ");
  say(`A private daemon has ${names}. They are virtual: they play a sample app.`);
  await playRound(daemon, DEVICES + 1, say, signal);
  say("Try it yourself: `handset daemon start --virtual 1`, then `handset snapshot`.");
}

/** One turn for each agent, told as it happens. What is said of leases comes from the daemon's own events. */
export async function playRound(daemon: DemoDaemon, agents: number, say: Say, signal: AbortSignal) {
  say(`${agents} agents ask for a device at the same moment.\n`);

  const events = await daemon.client.subscribe(["lease"], { signal });
  const tellLeases = async () => {
    let released = 0;
    for await (const each of events) {
      if (each.topic !== "lease") continue;
      if (each.event === "queued") say(`  ${each.owner}  waits in line`);
      if (each.event === "granted") say(`  ${each.owner}  leases ${each.deviceId}`);
      if (each.event === "released") say(`  ${each.owner}  releases ${each.deviceId}`);
      if (each.event === "released" && ++released === agents) return;
    }
  };
  let lastScreen = "";
  const turns = withAgents(daemon, agentNames(agents), (client, name, index) => {
    const item = itemFor(index);
    const onDone = (deviceId: string, outline: string) => {
      say(`  ${name}  signs in on ${deviceId} and opens item ${item}`);
      lastScreen = outline;
    };
    return runAgentTurn(client, { name, item, signal, onDone });
  });
  await Promise.all([turns, tellLeases()]);

  say(`\nThe last screen, as an agent reads it:\n\n${lastScreen.replace(/^/gm, "  ")}\n`);
}

/** Keeps the agents at work, slowly enough to watch, until the signal aborts. */
export function keepWorking(daemon: DemoDaemon, signal: AbortSignal): Promise<void> {
  return withAgents(daemon, WATCHED_AGENTS, async (client, name, index) => {
    // Apart, so that the devices show different screens.
    await sleepUnlessAborted(index * 2 * WATCHING_PAUSE_MS, signal);
    for (let turn = index; !signal.aborted; turn += WATCHED_AGENTS.length) {
      // Whoever watches may release a lease or shut a device down. The agent then rests, and lines up again.
      await runAgentTurn(client, { name, item: itemFor(turn), signal, pauseMs: WATCHING_PAUSE_MS }).catch(() =>
        sleepUnlessAborted(WATCHING_PAUSE_MS, signal),
      );
    }
  });
}

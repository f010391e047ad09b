import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pollUntil } from "../../../host/poll.js";
import { quoteWord } from "../../../host/processes/quote.js";
import { freePort } from "../../../host/socket/free-port.js";
import { HandsetError } from "../../../protocol/errors.js";
import { HandsetClient } from "../../library/client.js";
import { type DaemonProcess, spawnPrivateDaemon } from "../../testing/daemon-process.js";
import { memberFolder, serverFolder } from "../farm/folder.js";
import { writeFarm } from "../farm/init.js";
import { describeMembers } from "../farm/status.js";
import { findNatsServer, startNatsServer } from "./nats-server.js";
import { type DemoDaemon, playRound, type Say } from "./rounds.js";

const WORKERS = ["mac-1", "mac-2"];
const USER = "demo";
const DEVICES_EACH = 2;
const JOIN_MS = 60_000;

type DemoUser = DemoDaemon & Pick<DaemonProcess, "env">;

/** Runs work with the daemon of a user who has no device, in a farm on loopback that is gone afterwards. */
export async function withDemoFarm(signal: AbortSignal, work: (user: DemoUser) => Promise<void>): Promise<void> {
  const program = findNatsServer(process.env);
  const folder = await mkdtemp(join(tmpdir(), "handset-farm-"));
  const daemons: DaemonProcess[] = [];
  let stopServer = async () => {};
  let client: HandsetClient | undefined;
  try {
    const server = [`127.0.0.1:${await freePort()}`];
    const { record, members } = await writeFarm({ folder, server, worker: WORKERS, user: [USER] });
    stopServer = await startNatsServer(program, serverFolder(folder), folder);
    const servers = record.servers.map(({ url }) => url);
    const starting = members.map(async ({ name, roles }) => {
      const farm = { servers, ...roles, nkey: join(memberFolder(folder, name), `${name}.nk`) };
      const daemon = await spawnPrivateDaemon(roles.worker ? DEVICES_EACH : 0, undefined, { farm });
      daemons.push(daemon);
      return daemon;
    });
    await Promise.allSettled(starting);
    const { env } = (await Promise.all(starting))[WORKERS.length] as DaemonProcess;
    const socketPath = env.AUTOMOBILE_DAEMON_SOCKET_PATH;
    client = new HandsetClient({ socketPath });
    await untilOnline(client, signal);
    await work({ client, socketPath, env });
  } finally {
    await client?.close();
    await Promise.all(daemons.map((daemon) => daemon.stop()));
    await stopServer();
    await rm(folder, { recursive: true, force: true });
  }
}

async function untilOnline(client: HandsetClient, signal: AbortSignal): Promise<void> {
  const ask = () => client.request("farm/status", {}, { signal });
  const areAllThere = async () => (await ask()).workers.filter(({ devices }) => devices).length === WORKERS.length;
  if (await pollUntil(areAllThere, { everyMs: 50, timeoutMs: JOIN_MS, signal })) return;
  throw new HandsetError("timeout", `The demo's workers did not join. ${(await ask()).problem ?? ""}`.trim());
}

/** One turn for each agent, and how to use the farm afterwards. */
export async function narrateFarm(user: DemoUser, say: Say, signal: AbortSignal): Promise<void> {
  say(`A private farm on loopback: nats-server, ${WORKERS.length} workers with virtual devices, and a user with none.`);
  say(`${describeMembers(await user.client.request("farm/status", {}, { signal }))}\n`);
  await playRound(user, WORKERS.length * DEVICES_EACH + 1, say, signal);
  const variables = Object.entries(user.env).map(([name, value]) => `${name}=${quoteWord(value)}`);
  say(`The farm runs until Ctrl-C. Try it in another terminal:\n\n  export ${variables.join(" ")}`);
  say(`  handset devices\n  handset snapshot --device ${WORKERS[0]}/virtual-1`);
}

import { setTimeout as sleep } from "node:timers/promises";
import { type DaemonOptions, startDaemon } from "../daemon.js";
import { startNats } from "./nats.js";

/** `farm` adds to the member's farm config. A `late` one has credentials, and is not started. */
type Member = DaemonOptions & { farm?: object; late?: boolean };

/** Built daemons around real NATS servers. Each member is found by its name, as in `farm.ada.tool(…)`. */
export async function startFarm(options: {
  workers: Record<string, Member>;
  users: Record<string, Member>;
  nodes?: number;
}) {
  const { workers, users, nodes } = options;
  const nats = await startNats({ nodes, workers: Object.keys(workers), users: Object.keys(users) });
  const daemons = [];
  const farm = {
    nats,
    /** Starts a daemon with a member's credentials: a late one, or a second of its name. */
    async join(name: string, { farm: more, ...member }: Member = workers[name] ?? users[name]) {
      const roles = { worker: name in workers ? name : undefined, user: name in users ? name : undefined };
      const config = { ...member.config, farm: { servers: nats.urls, nkey: nats.nkeyOf(name), ...roles, ...more } };
      const daemon = await startDaemon({ ...member, config });
      daemons.push(daemon);
      return daemon;
    },
    /** Resolves once a user's daemon has been answered by those workers. */
    async online(daemon, names: string[]) {
      for (const end = Date.now() + 60_000; ; await sleep(50)) {
        const status = await daemon.call("farm/status");
        const isUp = (name) =>
          status.workers.some((each) => each.name === name && each.state === "online" && each.devices);
        if (names.every(isUp)) return;
        if (Date.now() > end) throw new Error(`Not all of ${names} came online: ${JSON.stringify(status)}`);
      }
    },
    async stop() {
      await Promise.all(daemons.map((daemon) => daemon.stop()));
      await nats.stop();
    },
  };
  const early = (members) => Object.keys(members).filter((name) => !members[name].late);
  try {
    const names = [...new Set([...early(workers), ...early(users)])];
    const started = await Promise.allSettled(
      names.map(async (name) => Object.assign(farm, { [name]: await farm.join(name) })),
    );
    for (const { reason } of started) if (reason) throw reason;
    await Promise.all(early(users).map((name) => farm.online(farm[name], early(workers))));
  } catch (error) {
    await farm.stop();
    throw error;
  }
  return farm;
}

/** A farm for one test, stopped when that test ends. */
export async function ownFarm(options: Parameters<typeof startFarm>[0]) {
  const farm = await startFarm(options);
  (await import("vitest")).onTestFinished(() => farm.stop());
  return farm;
}

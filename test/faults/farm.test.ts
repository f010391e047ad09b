import { setTimeout as sleep } from "node:timers/promises";
import { expect, it, onTestFinished } from "vitest";
import { ownFarm } from "../rig/farm/index.js";
import { release, tap } from "../rig/farm/leases.js";
import { startRelay } from "../rig/farm/relay.js";
import { describeWith } from "../rig/needs.js";
import { bugsLogged, dice, holders, LONG, SEED, TIMEOUT_MS, waiters } from "./run.js";

const FAULTS = Number(process.env.HANDSET_FAULTS_ROUNDS ?? 60);
const GRACE_MS = 3000;
const CLIENTS = 6;
/** What a fault may cause. */
const EXPECTED = ["connection_lost", "device_lost", "timeout", "outcome_unknown", "shutting_down", "no_device"];

describeWith(["nats-server"], "a farm under random faults", () => {
  it.runIf(LONG)(
    `has no two holders, does no tap twice and moves no session (seed ${SEED})`,
    async () => {
      const worker = { virtual: 2, farm: { graceSeconds: GRACE_MS / 1000 } };
      const farm = await ownFarm({ nodes: 3, workers: { a: worker, b: { late: true } }, users: { ada: {}, bob: {} } });
      const relays = await Promise.all(farm.nats.urls.map(startRelay));
      onTestFinished(() => {
        for (const relay of relays) relay.stop();
      });
      farm.b = await farm.join("b", { ...worker, farm: { ...worker.farm, servers: relays.map(({ url }) => url) } });
      /** By a tap's number: its session, and that session's device. */
      const sent = [];
      const succeeded = new Set<number>();
      /** By device, since its worker last started. */
      const received = new Map<string, number[]>();
      /** Taps that may have been done on a device whose record died with its worker. */
      const unrecorded = new Set<number>();
      const wrongs = [];
      let sessions = 0;
      let isOver = false;

      async function collect(name: string) {
        for (const deviceId of ["virtual-1", "virtual-2"]) {
          const { inputs } = await farm[name].call("virtual/received", { deviceId, clear: true });
          const numbers = inputs.map(({ x, y }) => x - 1 + (y - 700) * 300);
          received.set(`${name}/${deviceId}`, [...(received.get(`${name}/${deviceId}`) ?? []), ...numbers]);
        }
      }

      async function visit(wire, roll, sessionId: string) {
        const { assignedDevice } = await wire.call("daemon/acquireSession", { sessionId, ttlMs: 10_000 });
        for (let left = 1 + roll(4); left > 0; left--) {
          const number = sent.push({ sessionId, assignedDevice }) - 1;
          const envelope = { timeoutMs: roll(4) ? 20_000 : 300, idempotencyKey: roll(2) ? `k${number}` : undefined };
          const attempt = () => tap(wire, sessionId, number, envelope);
          const first = attempt();
          await (envelope.idempotencyKey ? first.catch(attempt) : first);
          succeeded.add(number);
          if (roll(4) === 0 && envelope.idempotencyKey) await attempt();
          await sleep(50 + roll(150));
        }
      }

      async function work(user, roll) {
        const note = (error) => {
          const isExpected =
            !error.code || [...EXPECTED, "session_ended", "ECONNREFUSED", "ENOENT"].includes(error.code);
          if (!isExpected) wrongs.push(`${error.code}: ${error.message}`);
          return sleep(100);
        };
        while (!isOver) {
          const sessionId = `s${++sessions}`;
          const wire = await user.connect().catch(note);
          if (!wire) continue;
          await visit(wire, roll, sessionId).catch(note);
          await release(wire, { sessionId }).catch(note);
          wire.close();
        }
      }

      const roll = dice();
      const pause = () => sleep(roll(2) ? roll(GRACE_MS / 2) : roll(GRACE_MS * 1.5));
      const pick = (list) => list[roll(list.length)];
      async function restart(name: string, signal: string) {
        const from = sent.length;
        const isWorker = name === "a" || name === "b";
        if (isWorker) await collect(name);
        await farm[name].kill(signal);
        for (let number = from - 5 * CLIENTS; isWorker && number < sent.length; number++) unrecorded.add(number);
        await pause();
        await farm[name].start();
      }
      async function killServers(servers) {
        await Promise.all(servers.map((server) => server.kill()));
        await pause();
        await Promise.all(servers.map((server) => server.start()));
      }
      const faults = [
        () => killServers([pick(farm.nats.servers)]),
        () => killServers(farm.nats.servers),
        () => restart(pick(["a", "b"]), pick(["SIGKILL", "SIGTERM"])),
        () => restart(pick(["ada", "bob"]), "SIGKILL"),
        async () => {
          const { pid } = pick([farm.a, farm.b, farm.ada, ...farm.nats.servers]);
          process.kill(pid, "SIGSTOP");
          await pause();
          process.kill(pid, "SIGCONT");
        },
        async () => {
          for (const relay of relays) relay.cut();
          await pause();
          for (const relay of relays) relay.mend();
        },
      ];

      const users = [farm.ada, farm.bob];
      const working = Array.from({ length: CLIENTS }, (_, index) => work(users[index % 2], dice(index + 1)));
      try {
        for (let round = 0; round < FAULTS; round++) {
          await sleep(500 + roll(1500));
          await pick(faults)();
          await Promise.all(["a", "b"].map(collect));
        }
      } finally {
        isOver = true;
      }
      await Promise.all(working);
      for (const user of users) await farm.online(user, ["a", "b"]);
      for (const name of ["a", "b"]) {
        await expect.poll(() => Promise.all([holders(farm[name]), waiters(farm[name])])).toEqual([{}, []]);
        await collect(name);
      }

      const done = [...received.values()].flat();
      expect(wrongs).toEqual([]);
      expect(succeeded.size).toBeGreaterThan(FAULTS);
      expect(done.length).toBe(new Set(done).size);
      expect([...succeeded].filter((number) => !done.includes(number) && !unrecorded.has(number))).toEqual([]);
      for (const [deviceId, numbers] of received) {
        expect(numbers.filter((number) => sent[number].assignedDevice !== deviceId)).toEqual([]);
        const turns = numbers.map((number) => sent[number].sessionId).filter((id, at, ids) => id !== ids[at - 1]);
        expect(turns.length, `two sessions took turns on ${deviceId}`).toBe(new Set(turns).size);
      }
      expect([...users, farm.a, farm.b].flatMap(bugsLogged)).toEqual([]);
    },
    TIMEOUT_MS,
  );
});

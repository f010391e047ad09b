import { setTimeout as delay } from "node:timers/promises";
import { expect, it } from "vitest";
import { ownDaemon } from "../rig/daemon.js";
import { bugsLogged, dice, holders, rounds, SEED, TIMEOUT_MS } from "./run.js";

const DEVICES = 4;
const CLIENTS = 8;

it(
  `kill -9 under load loses no answered lease, revives no released one, and makes no two holders (seed ${SEED})`,
  async () => {
    const daemon = await ownDaemon({ virtual: DEVICES });
    /** By session: leases that were answered, and whose release has not been sent. */
    const held = new Map<string, string>();
    const released = new Set<string>();
    const wrongs: string[] = [];
    let sessions = 0;
    let survivors = 0;

    async function release(client, sessionId: string) {
      held.delete(sessionId);
      await client.call("daemon/releaseSession", { sessionId });
      released.add(sessionId);
    }

    async function lease(wire, roll): Promise<string[]> {
      const ids = Array.from({ length: roll(4) === 0 ? 2 : 1 }, () => `s${++sessions}`);
      const envelope = roll(4) === 0 ? { idempotencyKey: ids[0] } : {};
      const requests = ids.map((sessionId) => ({ sessionId }));
      const implicit = ids.length === 1 && roll(2) === 0;
      if (implicit) await wire.tool("tapAt", { sessionUuid: ids[0], x: 1, y: 1 }, envelope);
      const granted = implicit
        ? [await wire.call("daemon/sessionInfo", requests[0])]
        : (await wire.call("daemon/acquireSessions", { requests }, envelope)).sessions;
      for (const { sessionId, assignedDevice } of granted) {
        if ([...held.values()].includes(assignedDevice)) wrongs.push(`${sessionId} got the held ${assignedDevice}`);
        held.set(sessionId, assignedDevice);
      }
      return ids;
    }

    async function work(wire, roll) {
      try {
        for (;;) {
          const ids = await lease(wire, roll);
          for (let taps = roll(4); taps > 0; taps--) await wire.tool("tapAt", { sessionUuid: ids[0], x: 1, y: 1 });
          for (const sessionId of ids) await release(wire, sessionId);
        }
      } catch (error) {
        if (!error.message.startsWith("The connection closed")) wrongs.push(error.message);
      }
    }

    const roll = dice();
    const rolls = Array.from({ length: CLIENTS }, (_, client) => dice(client + 1));
    // A kill may happen to find no lease held.
    for (let round = 0; round < rounds(3, 60) || (survivors === 0 && round < 10); round++) {
      const wires = await Promise.all(rolls.map(() => daemon.connect()));
      const enough = released.size + 1 + roll(100);
      const working = wires.map((wire, client) => work(wire, rolls[client]));
      await expect.poll(() => released.size >= enough || wrongs.length > 0, { interval: 5 }).toBe(true);
      await delay(roll(20));
      await daemon.kill("SIGKILL");
      await Promise.all(working);
      await daemon.start();

      const restored = await holders(daemon);
      expect(wrongs).toEqual([]);
      expect(restored).toMatchObject(Object.fromEntries(held));
      expect(Object.keys(restored).filter((sessionId) => released.has(sessionId))).toEqual([]);
      expect(new Set(Object.values(restored)).size).toBe(Object.keys(restored).length);
      survivors += held.size;
      for (const sessionId of Object.keys(restored)) {
        expect(await daemon.tool("tapAt", { sessionUuid: sessionId, x: 1, y: 1 })).toMatchObject({ success: true });
        await release(daemon, sessionId);
      }
      expect(await daemon.call("daemon/availableDevices")).toMatchObject({ availableDevices: DEVICES });
    }
    expect(survivors).toBeGreaterThan(0);
    expect(bugsLogged(daemon)).toEqual([]);
  },
  TIMEOUT_MS,
);

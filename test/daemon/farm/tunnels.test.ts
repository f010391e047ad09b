import { randomBytes } from "node:crypto";
import { expect, it } from "vitest";
import { Roster } from "../../../daemon/farm/roster.js";
import { Remotes } from "../../../daemon/farm/router/remotes.js";
import { Tunnels } from "../../../daemon/farm/transport/tunnels.js";
import { PROTOCOL } from "../../../daemon/farm/wire.js";
import { farmConfig } from "../../../protocol/config/farm.js";
import { dice, rounds, SEED, TIMEOUT_MS } from "../../faults/run.js";
import { ManualClock, settle } from "../pool/harness.js";

const GRACE_MS = 15_000;
const BYTES = randomBytes(6_000_000);

/** Two ends, and the messages on their way between them, which a test delivers or does not. */
function network() {
  const clock = new ManualClock();
  const flying = [];
  const listeners = [];
  const accepted = [];
  const [near, far] = [0, 1].map((side) => {
    const bus = {
      onConnect() {},
      subscribe: (_pattern, listener) => listeners.push(listener),
      publish: (subject, bytes) => flying.push({ bytes, deliver: () => listeners[1 - side](subject, bytes) }),
    };
    const tunnels = new Tunnels(bus, clock, GRACE_MS);
    tunnels.listen("*", ([subject]) => ({ subject, accept: side ? (tunnel) => accepted.push(tunnel) : undefined }));
    return tunnels;
  });
  async function deliverAll() {
    for (await settle(); flying.length > 0; await settle()) for (const { deliver } of flying.splice(0)) deliver();
  }
  return { clock, flying, near, far, accepted, deliverAll };
}

/** Writes to one end of a tunnel, and reads from it, a step at a time. */
function drive(tunnel, roll, size: number) {
  const end = { tunnel, written: 0, read: [], step };
  function step() {
    const length = Math.min(size - end.written, roll(3) === 0 ? roll(700_000) : roll(50));
    if (tunnel.writable && length > 0) {
      tunnel.write(BYTES.subarray(end.written, end.written + length));
      end.written += length;
    } else if (tunnel.writable && end.written === size) tunnel.end();
    const chunk = roll(3) === 0 ? null : tunnel.read();
    if (chunk) end.read.push(chunk);
  }
  return end;
}

it(
  `gives each byte once and in order, or fails, whatever is lost, repeated or late (seed ${SEED})`,
  async () => {
    let completed = 0;
    for (let round = 0; round < rounds(30, 1500); round++) {
      const roll = dice(round);
      const { clock, flying, near, far, accepted } = network();
      const sizes = [0, 1].map(() => [0, roll(200), roll(BYTES.length)][roll(3)]);
      const lossPercent = [0, 5, 30][roll(3)];
      const outageAt = roll(4) === 0 ? roll(40) : -1;
      const ends = [drive(near.open("t", {}, GRACE_MS), roll, sizes[0])];
      const old = [];
      for (let step = 0; near.size + far.size + flying.length > 0; step++) {
        expect(step, `round ${round} does not end`).toBeLessThan(5000);
        if (accepted[0] && !ends[1]) ends.push(drive(accepted[0], roll, sizes[1]));
        for (const end of ends) end.step();
        if (step === outageAt) {
          await clock.advance(2 * GRACE_MS);
          flying.length = 0;
        }
        for (const message of flying.splice(0)) {
          if (roll(100) < lossPercent) continue;
          if (lossPercent > 0 && roll(10) === 0) old.push(message);
          else message.deliver();
          if (lossPercent > 0 && roll(20) === 0) old.push(message);
        }
        if (old.length > 0 && roll(2) === 0) old.splice(roll(old.length), 1)[0].deliver();
        await clock.advance(50);
      }
      if (ends[1]) for (const message of old) message.deliver();
      expect(accepted.length, `round ${round}`).toBeLessThanOrEqual(1);
      for (const [side, { tunnel, read }] of ends.entries()) {
        const bytes = Buffer.concat(read);
        expect(bytes.equals(BYTES.subarray(0, bytes.length)), `round ${round}`).toBe(true);
        if (outageAt < 0) expect(tunnel.errored, `round ${round}`).toBeNull();
        if (!tunnel.errored) expect(bytes.length, `round ${round}`).toBe(sizes[1 - side]);
      }
      if (outageAt < 0) completed++;
    }
    expect(completed).toBeGreaterThan(0);
  },
  TIMEOUT_MS,
);

it("holds a writer back while the other end does not read, and keeps the tunnel alive", async () => {
  const { clock, near, accepted, deliverAll } = network();
  const tunnel = near.open("t", {}, GRACE_MS).end(BYTES);
  for (let second = 0; second < 60; second++) {
    await deliverAll();
    await clock.advance(1000);
  }
  expect(accepted[0].readableLength).toBeLessThan(BYTES.length / 2);
  const chunks = [];
  accepted[0].on("data", (chunk) => chunks.push(chunk));
  await deliverAll();
  expect(Buffer.concat(chunks).equals(BYTES)).toBe(true);
  expect(tunnel.writableFinished).toBe(true);
});

it("opens no second tunnel for an opening that comes again", async () => {
  const { near, flying, accepted, deliverAll } = network();
  const tunnel = near.open("t", {}, GRACE_MS);
  const [opening] = flying;
  await deliverAll();
  tunnel.destroy();
  await deliverAll();
  opening.deliver();
  expect(accepted).toHaveLength(1);
});

it("gives up a silent worker within 20 s by default, and never before a request to it is overdue", async () => {
  const clock = new ManualClock();
  const listeners = [];
  const bus = { tried: Promise.resolve(), subscribe: (_, listener) => listeners.push(listener), onConnect() {} };
  const roster = new Roster(bus, clock, { user: "ada" });
  const lane = { bus, tunnels: new Tunnels(bus, clock, GRACE_MS) };
  const remote = new Remotes({ user: "ada", lanes: { calls: lane, bulk: lane }, roster, clock }).named("mac");
  const graceMs = farmConfig.parse({ servers: ["localhost"], worker: "mac" }).graceSeconds * 1000;
  await clock.advance(240);
  const facts = { protocol: PROTOCOL, version: "", machine: "", boot: "b", instance: "", ageMs: 0, now: 240, graceMs };
  listeners[0]("handset.here.mac", Buffer.from(JSON.stringify({ ...facts, state: "serving" })));
  await clock.advance(4000);
  await clock.advance(remote.dueBy({ clock, deadline: Number.POSITIVE_INFINITY }) - clock.monotonic());
  expect(remote.state).toBe("online");
  await clock.advance(20_000 - clock.monotonic());
  expect(remote.lost()).toMatchObject({ code: "device_lost", message: expect.stringContaining("has been silent") });
});

it("waits longer for the first worker to answer than for the others, but not for ever", async () => {
  const facts = { protocol: PROTOCOL, version: "", machine: "", boot: "b", instance: "", ageMs: 0, graceMs: GRACE_MS };
  for (const isAnswered of [true, false]) {
    const clock = new ManualClock();
    const listeners = [];
    const subscribe = (_, listener) => listeners.push(listener);
    const roster = new Roster({ server: "s", tried: Promise.resolve(), subscribe, onConnect() {} }, clock, {
      user: "ada",
    });
    const pass = async (ms) => {
      for (let left = ms; left > 0; left -= 100) await settle().then(() => clock.advance(100));
    };
    await pass(2000);
    expect(roster.isSettled).toBe(false);
    if (isAnswered) listeners[0]("handset.here.mac", Buffer.from(JSON.stringify({ ...facts, state: "serving" })));
    await pass(isAnswered ? 700 : 1500);
    expect(roster.isSettled).toBe(true);
  }
});

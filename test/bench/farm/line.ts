// Many workers, and a line of two waiters for each device, from several users.
import { existsSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { startFarm } from "../../rig/farm/index.js";
import { LineClient } from "../line-client.js";
import { profiling } from "../parties.js";
import { type Bench, figure } from "../report.js";
import { interleave } from "../timing.js";

const DEVICES_EACH = 25;
const USERS = 5;
/** Nobody can say which of two requests from different machines came first, unless some time lies between them. */
const APART_MS = 3;
const GRANTS = 1000;

const named = (prefix: string, count: number, member: object) =>
  Object.fromEntries(Array.from({ length: count }, (_, index) => [`${prefix}${index}`, member]));
const anyOf = (count: number) => Math.floor(Math.random() * count);

/** On Linux, whose ticks are 10 ms. */
function processorMs(pid: number) {
  const fields = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1].split(" ");
  return (Number(fields[11]) + Number(fields[12])) * 10;
}

async function crowd(bench: Bench, size: number) {
  const workers = named("w", size, { virtual: DEVICES_EACH });
  const users = named("u", USERS, { nodeArgs: profiling() });
  const farm = bench.own(await startFarm({ workers, users }));
  const clients = [];
  for (const name of Object.keys(users)) clients.push(bench.own(await LineClient.open(farm[name].socketPath)));
  const pids = [...Object.keys({ ...workers, ...users }).map((name) => farm[name].pid), farm.nats.servers[0].pid];
  const held = [];
  /** The numbers of those who wait, in their order of arrival. */
  const waiting = new Set<number>();
  let arrivals = 0;
  let onGrant = (_number: number) => {};

  async function arrive(client: LineClient) {
    const number = arrivals++;
    waiting.add(number);
    const granted = ({ sessionId }) => {
      held.push({ client, sessionId });
      waiting.delete(number);
      onGrant(number);
    };
    client.call("daemon/acquireSession", {}, { timeoutMs: 3_600_000 }).then(granted, () => {});
    await client.call("ide/ping");
  }
  async function lengthenLine() {
    await sleep(APART_MS);
    // Each in turn, since a connection may have only so many requests in flight.
    await arrive(clients[(arrivals + Math.floor(arrivals / USERS) ** 2) % USERS]);
  }
  /** Releases leases at once, and gives how many of the devices went to others than the longest waiters. */
  async function free(count: number) {
    const due = new Set([...waiting].slice(0, count));
    const leases = Array.from({ length: count }, () => held.splice(anyOf(held.length), 1)[0]);
    let left = count;
    const served = new Promise((resolve) => {
      onGrant = (number) => {
        due.delete(number);
        if (--left === 0) resolve(undefined);
      };
    });
    await Promise.all([
      served,
      ...leases.map(({ client, sessionId }) => client.call("daemon/releaseSession", { sessionId })),
    ]);
    return due.size;
  }
  const made = {
    free,
    outOfTurn: 0,
    processorMs: () => pids.reduce((sum, pid) => sum + processorMs(pid), 0),
    async formLine() {
      const devices = size * DEVICES_EACH;
      while (arrivals < devices) await arrive(clients[arrivals % USERS]);
      while (held.length < devices) await sleep(50);
      while (waiting.size < 2 * devices - 1) await lengthenLine();
    },
    lease: {
      run: () => clients[0].call("daemon/acquireSession"),
      check: ({ sessionId }) => clients[0].call("daemon/releaseSession", { sessionId }),
    },
    grant: { before: lengthenLine, run: () => free(1), check: (wrong: number) => (made.outOfTurn += wrong) },
  };
  return made;
}

export async function farmLine(bench: Bench) {
  const [small, large] = [await crowd(bench, 2), await crowd(bench, 20)];
  const free = await interleave(300, { handset: large.lease, floor: small.lease });
  bench.compare({ name: "Leasing a free device of 20 workers, over 2", ...free });

  await Promise.all([small.formLine(), large.formLine()]);
  const isMetered = existsSync("/proc/self/stat");
  const spent = () => [large, small].map((each) => (isMetered ? each.processorMs() : 0));
  const before = spent();
  let grants = 0;
  const counted = { ...small.grant, run: () => ++grants && small.grant.run() };
  const times = await interleave(GRANTS, { handset: large.grant, floor: counted });
  const name = "Release to the next grant among 20 workers, 500 devices and 1,000 waiters, over 2, 50 and 100";
  bench.compare({ name, target: 3, ...times });
  const [many, few] = spent().map((ms, index) => (ms - before[index]) / grants);
  if (isMetered) {
    const value = `${figure(many)} ms and ${figure(few)} ms: ${figure(many / few)}×`;
    bench.read({ name: "Processor time of a grant, in all processes", value, target: "≤ 3×", met: many <= 3 * few });
  }
  const began = performance.now();
  const together = await large.free(500);
  bench.read({ name: "Granting 500 devices that are freed at once", value: `${figure(performance.now() - began)} ms` });
  bench.read({
    name: `Grants out of turn: of ${grants.toLocaleString("en")} one by one; of 500 freed at once`,
    value: `${large.outOfTurn}; ${together}`,
    target: "none",
    met: large.outOfTurn + together === 0,
  });
}

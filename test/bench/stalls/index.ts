// How long one client's largest requests hold up another's ping.
import assert from "node:assert/strict";
import { once } from "node:events";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { connect, type Socket } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { root } from "../../rig/paths.js";
import type { LineClient } from "../line-client.js";
import { daemonWithClient, scratch } from "../parties.js";
import { type Bench, figure } from "../report.js";
import { app, loads } from "./loads.js";

const TARGET_MS = 100;
const PAUSE_MS = 2;
/** Work that a request leaves behind, such as writing its history, counts too. */
const AFTERMATH_MS = 1100;

/** Resolves with the start of the answer, and parses none of it: this process must be free to time the pings. */
function exchange(socket: Socket, line: Buffer): Promise<string> {
  return new Promise((resolve, reject) => {
    let start = "";
    const take = (chunk: Buffer) => {
      if (start.length < 65_536) start += chunk.toString();
      if (chunk.at(-1) !== 0x0a) return;
      socket.off("data", take).off("error", reject);
      resolve(start);
    };
    socket.on("data", take).once("error", reject).write(line);
  });
}

async function longestWait(client: LineClient, work: Promise<unknown>): Promise<number> {
  let isOver = false;
  const end = () => {
    isOver = true;
  };
  work.then(end, end);
  let longest = 0;
  while (!isOver) {
    const sent = performance.now();
    await client.call("ide/ping");
    longest = Math.max(longest, performance.now() - sent);
    await sleep(PAUSE_MS);
  }
  return longest;
}

export async function stalls(bench: Bench) {
  const folder = scratch(bench);
  const turns = join(folder, "turns");
  const isMetered = existsSync("/proc/self/schedstat");
  const nodeArgs = isMetered ? ["--require", join(root, "test/bench/stalls/turn-meter.cjs")] : [];
  const { daemon, client } = await daemonWithClient(bench, { virtual: 1, app, nodeArgs, env: { BENCH_TURNS: turns } });
  const socket = connect(daemon.socketPath);
  bench.own({ stop: () => socket.destroy() });
  await once(socket, "connect");
  const lines = loads(folder).map(({ name, expected, ...request }) => ({
    name,
    expected,
    line: Buffer.from(`${JSON.stringify({ id: "load", timeoutMs: 600_000, ...request })}\n`),
  }));

  for (const { name, expected, line } of lines) {
    writeFileSync(turns, "");
    const answer = exchange(socket, line);
    const waitMs = await longestWait(
      client,
      answer.then(() => sleep(AFTERMATH_MS)),
    );
    assert.match(await answer, expected, `${name}: ${(await answer).slice(0, 500)}`);
    const turnMs = Math.max(...readFileSync(turns, "utf8").split("\n").map(Number));
    const value = `${figure(waitMs)} ms${isMetered ? `; longest turn ${figure(turnMs)} ms` : ""}`;
    bench.read({
      name: `Longest wait of a ping. ${name}`,
      value,
      target: `≤ ${TARGET_MS} ms`,
      met: waitMs <= TARGET_MS,
    });
  }
}

// The processes that the measures talk to.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { type DaemonOptions, startDaemon } from "../rig/daemon.js";
import { makeScratch, root } from "../rig/paths.js";
import type { FloorSpec } from "./floors.js";
import { LineClient } from "./line-client.js";
import type { Bench } from "./report.js";

export function scratch(bench: Bench) {
  const folder = makeScratch("bench");
  bench.own({ stop: () => rmSync(folder, { recursive: true, force: true }) });
  return folder;
}

/** Node's arguments for a CPU profile in the folder that BENCH_PROFILE names, if it names one. */
export function profiling() {
  const folder = process.env.BENCH_PROFILE;
  return folder ? ["--cpu-prof", `--cpu-prof-dir=${resolve(folder)}`, "--cpu-prof-interval=250"] : [];
}

/** A daemon in a sandbox. */
export async function daemonWithClient(bench: Bench, options: DaemonOptions = {}) {
  const daemon = bench.own(await startDaemon({ ...options, nodeArgs: [...profiling(), ...(options.nodeArgs ?? [])] }));
  return { daemon, client: bench.own(await LineClient.open(daemon.socketPath)) };
}

/** The echo server, or with a floor the bare relay. It ends with its connection. */
export async function bareServer(bench: Bench, floor?: FloorSpec) {
  const path = join(scratch(bench), "bare.sock");
  const args = ["--import", "tsx", join(root, "test/bench/bare-server.ts"), path];
  const child = spawn(process.execPath, floor ? [...args, JSON.stringify(floor)] : args, {
    cwd: root,
    stdio: ["ignore", "pipe", "inherit"],
  });
  const exited = once(child, "exit");
  await Promise.race([once(child.stdout, "data"), exited]);
  bench.own({ stop: () => exited });
  return bench.own(await LineClient.open(path));
}

export function residentBytes(pid: number) {
  return Number(execFileSync("ps", ["-o", "rss=", "-p", String(pid)], { encoding: "utf8" })) * 1024;
}

/** Linux keeps the peak. Elsewhere it is sampled, which may miss it. */
export function watchPeak(bench: Bench, pid: number) {
  const status = `/proc/${pid}/status`;
  if (existsSync(status)) return () => Number(/VmHWM:\s+(\d+)/.exec(readFileSync(status, "utf8"))[1]) * 1024;
  let peak = 0;
  const timer = setInterval(() => (peak = Math.max(peak, residentBytes(pid))), 50);
  bench.own({ stop: () => clearInterval(timer) });
  return () => peak;
}

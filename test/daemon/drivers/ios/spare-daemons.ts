// A daemon's start and first use cost more than most suites, so each worker hands its daemons from one Mac to the next.
import { once } from "node:events";
import { rmSync, symlinkSync } from "node:fs";
import { type AddressInfo, connect, createServer } from "node:net";
import { join } from "node:path";
import { pipeline } from "node:stream";
import { isRunning } from "../../../rig/build/processes.js";
import { startDaemon } from "../../../rig/daemon.js";
import type { startIosRig } from "../../../rig/ios/index.js";
import { makeScratch } from "../../../rig/paths.js";

export type Rig = Awaited<ReturnType<typeof startIosRig>>;
export type Daemon = Awaited<ReturnType<typeof startDaemon>>;

/** No listing in the background, unless a test asks: its calls are then its own. */
export const NO_LISTING = { refreshSeconds: 3600 };

interface MovableDaemon {
  daemon: Daemon;
  moveTo(rig: Rig): Promise<void>;
  /** False when it remembers something of this Mac that the next would notice. */
  canMove(): Promise<boolean>;
  stop(): Promise<void>;
}

/** Its PATH has a link to the Mac's tools. */
async function localDaemon(first: Rig): Promise<MovableDaemon> {
  const folder = makeScratch("tools");
  const link = join(folder, "bin");
  async function moveTo(rig: Rig) {
    rmSync(link, { force: true });
    symlinkSync(rig.bin, link);
  }
  await moveTo(first);
  const env = { ...first.env, PATH: first.env.PATH.replace(first.bin, link) };
  const daemon = await startDaemon({ env, config: { ios: NO_LISTING } });
  const stop = () => daemon.stop().finally(() => rmSync(folder, { recursive: true }));
  return { daemon, moveTo, canMove: async () => true, stop };
}

/** It has no xcrun, and the port of its companion `mini` leads to the Mac's first simulator. */
async function remoteDaemon(first: Rig): Promise<MovableDaemon> {
  let port: number;
  async function moveTo(rig: Rig) {
    ({ port } = await rig.serve(rig.deviceId));
  }
  await moveTo(first);
  const relay = createServer({ noDelay: true }, (socket) => {
    pipeline(socket, connect({ port, host: "127.0.0.1", noDelay: true }), socket, () => {});
  });
  await once(relay.listen(0, "127.0.0.1"), "listening");
  const companions = [{ name: "mini", address: `127.0.0.1:${(relay.address() as AddressInfo).port}` }];
  const config = { programs: { xcrun: "/nonexistent/xcrun" }, ios: { ...NO_LISTING, companions } };
  const daemon = await startDaemon({ config });
  return {
    daemon,
    moveTo,
    // Once it has seen a companion's simulator down, it holds back the next as one that has only just booted.
    canMove: async () => (await daemon.tool("listDevices")).devices[0]?.state === "booted",
    stop: () => daemon.stop().finally(() => relay.close()),
  };
}

export class SpareDaemons {
  readonly #idle = { local: [] as MovableDaemon[], remote: [] as MovableDaemon[] };

  /** A daemon for this Mac alone, until `giveBack`, which is to be called while the Mac still runs. */
  async lend(rig: Rig, way: "local" | "remote") {
    const spare = this.#idle[way].pop();
    await spare?.moveTo(rig);
    const lent = spare ?? (await (way === "local" ? localDaemon : remoteDaemon)(rig));
    const wires = [];
    const daemon: Daemon = Object.create(lent.daemon);
    daemon.connect = async () => {
      const wire = await lent.daemon.connect();
      wires.push(wire);
      return wire;
    };
    const giveBack = async () => {
      for (const wire of wires) wire.close();
      if (!isRunning(daemon.pid) || !(await lent.canMove())) return lent.stop();
      const { sessions } = await daemon.call("daemon/listSessions");
      for (const { sessionId } of sessions) await daemon.call("daemon/releaseSession", { sessionId });
      // The Mac's crash reports.
      rmSync(join(daemon.folder, "Library"), { recursive: true, force: true });
      this.#idle[way].push(lent);
    };
    return { daemon, giveBack };
  }

  async stop() {
    await Promise.all([...this.#idle.local, ...this.#idle.remote].map((spare) => spare.stop()));
  }
}

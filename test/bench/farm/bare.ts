import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { SUBJECTS } from "../../../protocol/farm-subjects.js";
import { connectBare } from "../../rig/farm/bare-user.js";
import { root } from "../../rig/paths.js";
import type { Bench } from "../report.js";

const PIECE = Buffer.alloc(256 * 1024, "x");
const UNANSWERED = 8;

/** The floor: this process and one more, on the farm's own server, with the credentials of `bare` and `probe`. */
export async function bareNats(bench: Bench, nats) {
  const [asked, answered] = [SUBJECTS.toWorker, SUBJECTS.fromWorker].map((subject) => `${subject("bare", "probe")}.x`);
  const args = [join(root, "test/bench/farm/bare-worker.ts"), nats.urls[0], nats.nkeyOf("bare"), asked, answered];
  const child = spawn(process.execPath, ["--import", "tsx", ...args], {
    cwd: root,
    stdio: ["ignore", "pipe", "inherit"],
  });
  bench.own({ stop: () => child.kill() });
  await Promise.race([once(child.stdout, "data"), once(child, "exit")]);
  const { connection } = await connectBare(nats, "probe");
  bench.own({ stop: () => connection.close() });
  const waiting = [];
  connection.subscribe(answered, { callback: () => waiting.shift()() });
  const ask = (bytes: Buffer) =>
    new Promise((resolve) => {
      waiting.push(resolve);
      connection.publish(asked, bytes);
    });
  return {
    roundTrip: () => ask(PIECE.subarray(0, 200)),
    /** From memory to memory, with no hash. */
    async transfer(bytes: number) {
      let left = Math.ceil(bytes / PIECE.length);
      const send = async () => {
        while (left-- > 0) await ask(PIECE);
      };
      await Promise.all(Array.from({ length: UNANSWERED }, send));
    },
  };
}

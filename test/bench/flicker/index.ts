import { join } from "node:path";
import { startDaemon } from "../../rig/daemon.js";
import type { Bench } from "../report.js";
import { FLICKERING, makeClip, STEADY } from "./clips.js";

/** The detector was tuned on seeds below 100. HANDSET_FLICKER_SEED chooses other clips. */
const FIRST_SEED = Number(process.env.HANDSET_FLICKER_SEED ?? 1000);
const CLIPS_OF_A_KIND = 10;
const TIME_TOLERANCE_MS = 2;

const rate = (count: number, total: number) => `${count} of ${total} (${((100 * count) / total).toFixed(1)}%)`;

export async function flicker(bench: Bench) {
  const daemon = bench.own(await startDaemon());
  const path = join(daemon.folder, "clip.mp4");
  const missed: string[] = [];
  const alarmed: string[] = [];
  const kinds = [...Object.keys(FLICKERING), ...Object.keys(STEADY)];
  for (const kind of kinds) {
    for (let seed = FIRST_SEED; seed < FIRST_SEED + CLIPS_OF_A_KIND; seed++) {
      const [put] = await makeClip(kind, seed, path);
      const { flickers } = await daemon.tool("detectFlickerInVideo", { path });
      const isHit = (found) =>
        put && ["startMs", "durationMs"].every((time) => Math.abs(found[time] - put[time]) <= TIME_TOLERANCE_MS);
      if (put && !flickers.some(isHit)) missed.push(`${kind} (${seed})`);
      if (!flickers.every(isHit)) alarmed.push(`${kind} (${seed})`);
    }
  }
  const flickering = Object.keys(FLICKERING).length * CLIPS_OF_A_KIND;
  bench.read({ name: "Flickers found, with the right times", value: rate(flickering - missed.length, flickering) });
  bench.read({ name: "Clips with a false alarm", value: rate(alarmed.length, kinds.length * CLIPS_OF_A_KIND) });
  if (missed.length > 0) bench.note(`Flicker was missed in: ${missed.join(", ")}.`);
  if (alarmed.length > 0) bench.note(`False alarms were raised in: ${alarmed.join(", ")}.`);
}

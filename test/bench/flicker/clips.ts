// Seeded clips of a made-up app, composed and encoded by ffmpeg, each with the flickers that were put into it.
import { execFile } from "node:child_process";
import { writeFile } from "node:fs/promises";
import { promisify } from "node:util";

const [WIDTH, HEIGHT] = [270, 584];
const PAGE_HEIGHT = 4 * HEIGHT;
const BAR = 56;
const SECONDS = 1.5;

function seeded(seed: number) {
  let state = Math.imul(seed, 0x9e3779b1);
  const next = () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
  const int = (least: number, most: number) => least + Math.floor(next() * (most - least + 1));
  return { int, pick: <T>(...choices: T[]) => choices[int(0, choices.length - 1)] };
}
type Random = ReturnType<typeof seeded>;

/** A long list as a PPM picture: rows with an icon, two lines of letter-like strokes and a rule. */
function drawPage({ int, pick }: Random, dark: boolean, rowsAlike: boolean) {
  const pixels = Buffer.alloc(WIDTH * PAGE_HEIGHT * 3, dark ? 16 : 255);
  const fill = (x: number, y: number, width: number, height: number, colour: number[]) => {
    for (let row = y; row < Math.min(y + height, PAGE_HEIGHT); row++) {
      pixels.fill(Buffer.from(colour), (row * WIDTH + x) * 3, (row * WIDTH + x + width) * 3);
    }
  };
  const gray = (level: number) => Array(3).fill(dark ? 255 - level : level);
  const pitch = pick(40, 48, 60, 72);
  for (let top = 0; top < PAGE_HEIGHT; top += pitch) {
    if (rowsAlike && top > 0) {
      pixels.copy(pixels, top * WIDTH * 3, 0, pitch * WIDTH * 3);
      continue;
    }
    fill(10, top + 6, 28, 28, [int(40, 220), int(40, 220), int(40, 220)]);
    for (const [y, level] of [
      [top + 7, 20],
      [top + 23, 120],
    ]) {
      for (let x = 48, end = int(120, 255); x < end; x += pick(6, 6, 7, 7, 12)) {
        fill(x + int(0, 3), y + int(0, 3), int(1, 2), 7, gray(level));
        fill(x, y + int(2, 9), 5, 1, gray(level));
      }
    }
    fill(48, top + pitch - 1, WIDTH - 48, 1, gray(205));
  }
  return Buffer.concat([Buffer.from(`P6 ${WIDTH} ${PAGE_HEIGHT} 255\n`), pixels]);
}

/** What the filters of a kind of clip are made from. Its event begins at frame `at`, and a flicker lasts `frames`. */
function sceneOf(random: Random) {
  const { int, pick } = random;
  const fps = pick(60, 60, 30);
  const dark = pick(false, false, true);
  const at = int(0.5 * fps, 0.8 * fps);
  const frames = int(1, 0.2 * fps);
  const start = at / fps;
  const paper = dark ? "0x101010" : "white";
  const box = (x, y, width, height, colour: string, when = "1") =>
    `drawbox=${x}:${y}:${width}:${height}:${colour}:t=fill:enable='${when}'`;
  const screen = (offset: number | string = 0, input = 0) =>
    `[${input}]format=yuv444p,loop=-1:1,setpts=N/${fps}/TB,crop=${WIDTH}:${HEIGHT}:0:'${offset}',${box(0, 0, WIDTH, BAR, "0x3060c0")}`;
  const spinner = `[under];color=gray:s=24x24:r=${fps},${box(10, 0, 4, 12, "white")},rotate=t*${int(6, 12)}:c=gray[spinner];[under][spinner]overlay=230:16:format=yuv444`;
  const during = (count = frames) => `between(n,${at},${at + count - 1})`;
  return {
    ...random,
    ...{ fps, dark, at, frames, start, paper, box, screen, spinner, during },
    blank: (colour = paper, when = during()) => box(0, BAR, WIDTH, HEIGHT, colour, when),
    patch: (colour = paper) => box(int(0, 60), int(BAR + 40, 440), int(60, 200), int(48, 120), colour, during()),
    /** From 0 to 1 over this many seconds. */
    progress: (seconds: number) => `clip((t-${start})/${seconds},0,1)`,
  };
}
type Kinds = Record<string, (scene: ReturnType<typeof sceneOf>) => string>;

/** Each has one flicker. */
export const FLICKERING: Kinds = {
  "a flash": (s) => `${s.screen()},${s.box(0, 0, WIDTH, HEIGHT, s.pick("white", "black", "gray"), s.during())}`,
  "a list that goes blank": (s) => `${s.screen()},${s.blank()}`,
  "a part that goes blank": (s) => `${s.screen()},${s.patch()}`,
  "an icon that vanishes": (s) => `${s.screen(400)},${s.box(10, 726 - 400, 28, 28, s.paper, s.during())}`,
  "a change of colour alone": (s) => `${s.screen()},hue=h=${s.int(90, 270)}:enable='${s.during()}'`,
  "content that jumps": (s) => s.screen(`100+${s.int(6, 80)}*${s.during()}`),
  "another screen for a moment": (s) => `${s.screen()}[a];${s.screen(0, 1)}[b];[a][b]overlay=enable='${s.during()}'`,
  "a part, beside a spinner": (s) => `${s.screen()},${s.patch()}${s.spinner}`,
  "a blank in a scroll": (s) => `${s.screen(`t*${s.int(100, 700)}`)},${s.blank(s.pick(s.paper, "gray"))}`,
};

/** None has any. */
export const STEADY: Kinds = {
  "a scroll": (s) => s.screen(`t*${s.int(30, 1100)}`),
  "a fling": (s) => s.screen(`${s.int(300, 1700)}*(1-pow(1-${s.progress(s.int(3, 7) / 10)},3))`),
  "a scroll of like rows": (s) => s.screen(`t*${s.int(100, 560)}`),
  "a bounce": (s) => s.screen(`${s.int(15, 90)}*sin(PI*${s.progress(s.int(15, 40) / 100)})`),
  "a transition": (s) => {
    const effect = s.pick("fade", "slideleft", "slideup", "wipeleft", "fadeblack", "fadewhite", "circleopen", "zoomin");
    return `${s.screen()},fps=${s.fps}[a];${s.screen(0, 1)},fps=${s.fps}[b];[a][b]xfade=${effect}:${s.int(15, 50) / 100}:${s.start}`;
  },
  "a cut to another screen": (s) => `${s.screen()}[a];${s.screen(0, 1)}[b];[a][b]overlay=enable='gte(n,${s.at})'`,
  "a blinking cursor": (s) =>
    `${s.screen()},${s.box(s.int(50, 260), s.int(80, 500), 2, 18, "0x007aff", `lt(mod(t/${s.pick(0.2, 0.3, 1)},1),0.5)`)}`,
  "a spinner": (s) => `${s.screen()}${s.spinner}`,
  "a pulse": (s) => `${s.screen()},eq=brightness='0.3*sin(t*${s.int(5, 12)})':eval=frame`,
  "a longer absence": (s) => `${s.screen()},${s.blank(s.paper, s.during(s.int(0.25 * s.fps, 0.5 * s.fps)))}`,
};

export async function ffmpeg(...args: string[]) {
  await promisify(execFile)("ffmpeg", ["-v", "error", "-y", ...args]);
}

/** Writes an MP4. Half of them have a frame only when the screen changes, as a device's recording does. */
export async function makeClip(kind: string, seed: number, path: string) {
  const random = seeded(seed + 7919 * [...Object.keys(FLICKERING), ...Object.keys(STEADY)].indexOf(kind));
  const scene = sceneOf(random);
  const { fps, dark, start, frames, int, pick } = scene;
  const pages = [`${path}.0.ppm`, `${path}.1.ppm`];
  for (const page of pages) await writeFile(page, drawPage(random, dark, kind.includes("like rows")));
  const filters = (FLICKERING[kind] ?? STEADY[kind])(scene);
  const onChange = pick("", ",mpdecimate=hi=0:lo=0");
  await ffmpeg(
    ...pages.flatMap((page) => ["-framerate", String(fps), "-i", page]),
    ...["-filter_complex", `${filters},trim=end=${SECONDS},format=yuv420p${onChange}`, "-fps_mode", "vfr"],
    ...["-c:v", "libx264", "-preset", "ultrafast", "-crf", String(int(18, 32)), "-g", String(int(20, 120)), path],
  );
  return kind in FLICKERING ? [{ startMs: start * 1000, durationMs: (frames / fps) * 1000 }] : [];
}

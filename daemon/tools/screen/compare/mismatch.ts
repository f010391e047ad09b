// What a comparison that failed tells, and the pictures that it leaves.
import { basename, extname, join } from "node:path";
import type { Size } from "../../../../host/images/areas.js";
import { convertImage, encodePng } from "../../../../host/images/convert.js";
import {
  type Difference,
  differenceOf,
  drawDifference,
  enlargeCanvas,
  isSameSize,
} from "../../../../host/images/difference.js";
import { counted } from "../../../../host/words.js";
import type { HandsetError } from "../../../../protocol/errors.js";
import type { Comparison, ComparisonResult } from "../../../../protocol/models/comparison.js";
import type { Bounds } from "../../../../protocol/models/screen.js";
import type { DeviceCall } from "../../../calls/call.js";
import type { Core } from "../../../calls/core.js";
import { areaOf, centerOf, encloses } from "../../../screen/geometry.js";
import { nodeAt } from "../../../screen/hit.js";
import type { Layout } from "../../../screen/layout.js";
import { describeNode, failure } from "../../../targeting/misses.js";
import { warningsOf } from "../../../targeting/warnings.js";
import { savePicture } from "../picture.js";
import type { Baseline } from "./baseline.js";
import type { Sight } from "./sight.js";

/** Of the picture that goes with the answer, for an agent to look at. */
const ATTACHED_WIDTH = 800;

/** A sight, held against the baseline. */
export interface Outcome {
  sight: Sight;
  baseline: Baseline;
  difference: Difference;
  isSameSize: boolean;
}

/** Pictures of different sizes are laid over each other from their top left corners. */
export async function holdAgainst(
  sight: Sight,
  baseline: Baseline,
  { colorTolerance }: Comparison,
  signal: AbortSignal,
) {
  const [expected, actual] = [baseline.bitmap, await sight.bitmap(signal)];
  const size = { width: Math.max(expected.width, actual.width), height: Math.max(expected.height, actual.height) };
  const options = { ignored: sight.ignored, colorTolerance, signal };
  const difference = await differenceOf(
    await enlargeCanvas(expected, size),
    await enlargeCanvas(actual, size),
    options,
  );
  return { sight, baseline, difference, isSameSize: isSameSize(expected, actual) } satisfies Outcome;
}

export function figuresOf({ sight, difference }: Outcome): ComparisonResult {
  const { differentPixels, percent, area } = difference;
  return { differentPixels, differentPercent: Number(percent.toPrecision(3)), area: area && sight.onScreen(area) };
}

export function describeFigures({ differentPixels = 0, differentPercent }: ComparisonResult): string {
  return `${counted(differentPixels, "pixel")} (${differentPercent}%)`;
}

/** Such as `16,200 to 90,224, at the text "Total"`. */
export function describeArea(layout: Layout, area: Bounds): string {
  const { left, top, right, bottom } = area;
  const node = nodeAt(layout, centerOf(area));
  const middle = { left: left + 2, top: top + 2, right: right - 2, bottom: bottom - 2 };
  const isOnlyThere = node?.item && node.visible && encloses(node.visible, areaOf(middle) > 0 ? middle : area);
  return `${left},${top} to ${right},${bottom}${isOnlyThere ? `, at the ${describeNode(node)}` : ""}`;
}

const inPixels = ({ width, height }: Size) => `${width}×${height}`;

type Pictures<T> = Record<"expected" | "actual" | "difference", T>;

async function save(core: Core, { baseline, outputDir }: Comparison, pictures: Pictures<Buffer>) {
  const name = basename(baseline, extname(baseline));
  const folder = outputDir ? { path: outputDir, done() {} } : await core.artifacts.reserve(`compare-${name}`);
  const saveOne = async (kind: keyof typeof pictures) => {
    const path = join(folder.path, `${name}-${kind}.png`);
    await savePicture(`The pictures differ, and the ${kind} one`, path, pictures[kind]);
    return path;
  };
  try {
    return {
      expected: await saveOne("expected"),
      actual: await saveOne("actual"),
      difference: await saveOne("difference"),
    };
  } finally {
    folder.done();
  }
}

/** `what` begins a sentence, as "The screen" does. */
export async function mismatch(
  core: Core,
  call: DeviceCall,
  terms: Comparison,
  what: string,
  outcome: Outcome,
): Promise<HandsetError> {
  const { sight, baseline, difference } = outcome;
  const actual = await sight.bitmap(call.ctx.signal);
  const pictures = {
    expected: baseline.png,
    actual: await encodePng(actual),
    difference: await drawDifference(await enlargeCanvas(actual, difference.highlights), difference, sight.ignored),
  };
  call.facts.comparison = { ...pictures, area: difference.area, crop: sight.framing.crop, scale: sight.picture.scale };
  const paths = await save(core, terms, pictures);
  const { data, mimeType } = await convertImage(pictures.difference, { maxWidth: ATTACHED_WIDTH }, call.ctx.signal);
  call.attach({ type: "image", data: data.toString("base64"), mimeType });

  const figures = outcome.isSameSize ? figuresOf(outcome) : {};
  const where = figures.area ? ` They lie within ${describeArea(sight.layout, figures.area)}.` : "";
  const cause = outcome.isSameSize
    ? `${what} differs from the baseline ${terms.baseline} in ${describeFigures(figures)}, and the threshold is ` +
      `${terms.threshold ?? 0}%.${where} Mask what is meant to vary.`
    : `${what} is ${inPixels(actual)} pixels, and the baseline ${terms.baseline} is ${inPixels(baseline.bitmap)}. ` +
      "Keep a baseline for each device model, orientation and element.";
  const warnings = warningsOf(call);
  const lines = [
    `${cause} If the change is right, run it again with update: true.`,
    ...warnings,
    ...Object.entries(paths).map(([kind, path]) => `  ${`${kind}:`.padEnd(12)}${path}`),
  ];
  return failure(sight.layout, "picture_mismatch", lines.join("\n"), { ...figures, ...paths });
}

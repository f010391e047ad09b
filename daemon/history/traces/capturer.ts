import { createHash } from "node:crypto";
import { scaleBounds, turnedSize } from "../../../host/images/areas.js";
import { convertImage, pngSize } from "../../../host/images/convert.js";
import { messageOf } from "../../../protocol/errors.js";
import type { Bounds, Screen } from "../../../protocol/models/screen.js";
import type { Capture } from "../../../protocol/plan-history.js";
import type { DeviceCall } from "../../calls/call.js";
import type { Operations } from "../../drivers/operations.js";
import type { Context } from "../../runtime/context.js";
import { shareTurn } from "../../runtime/turns.js";
import { layoutOf } from "../../screen/layout.js";
import { hidePasswords } from "../../screen/passwords.js";
import { RecentReads } from "../../targeting/recent-reads.js";
import type { OpenHistory } from "../histories.js";
import { maskFreeText, type Secrets } from "../secrets.js";

/** Enough to read a phone's smallest text. */
const SHORT_SIDE = 600;
const QUALITY = 70;

type Screenshot = Awaited<ReturnType<Operations["screenshot"]>>;

interface KeptPictures {
  /** A picture that is known to show this read. */
  of(screen: Screen): Screenshot | undefined;
  keep(screen: Screen, screenshot: Screenshot): void;
}

/** A capture that has been taken. */
export interface TakenCapture {
  id: string;
  screen?: Screen;
  /** Of its picture and its tree. */
  digest: string;
  /** On the monotonic clock. */
  takenAt: number;
}

/** Android shows the last letter of a password as it is typed, and an app may reveal all of it. */
export function secretAreas(screen: Screen, secrets: Secrets): Bounds[] {
  return layoutOf(screen).nodes.flatMap(({ element: { password, text, label, value, bounds } }) => {
    const showsOne = !secrets.isEmpty && [text, label, value].some((shown) => shown && secrets.mask(shown) !== shown);
    return showsOne || (password && (text || value)) ? [bounds] : [];
  });
}

/** Small, and in base64. `covered` is in pixels of the turned picture. */
export async function toJpeg(png: Buffer, turns: number, covered: readonly Bounds[]): Promise<string> {
  const { width, height } = turnedSize(pngSize(png), turns);
  const maxWidth = Math.round(SHORT_SIDE * Math.max(1, width / height));
  const { data } = await convertImage(png, { turns, maxWidth, covered, format: "jpeg", quality: QUALITY });
  return data.toString("base64");
}

async function toPicture({ png, turns, scale }: Screenshot, areas: Bounds[]): Promise<Capture["picture"]> {
  const { width, height } = turnedSize(pngSize(png), turns);
  const covered = areas.map((area) => scaleBounds(area, scale));
  const size = { width: Math.round(width / scale), height: Math.round(height / scale) };
  return { jpeg: await toJpeg(png, turns, covered), ...size, covered: areas.length > 0 ? areas : undefined };
}

/** Moves neither the holder's refs nor what its next diff starts from. It does count towards seeing the screen at rest. */
async function readAside(device: Operations, ctx: Context): Promise<Screen> {
  const startedAt = ctx.clock.monotonic();
  const screen = hidePasswords(await device.readScreen({}, ctx));
  const endedAt = ctx.clock.monotonic();
  await shareTurn();
  RecentReads.of(device).add({ layout: layoutOf(screen), isThorough: false, startedAt, endedAt });
  return screen;
}

/** Takes a trace's pictures and trees. Only the device's part is waited for: converting and writing follow behind. */
export class Capturer {
  /** `read` is a tree that is known to be current. A screen that is the same as `last` is not stored again. */
  async take(
    call: DeviceCall,
    history: OpenHistory,
    ctx: Context,
    read?: Screen,
    { last, pictures }: { last?: TakenCapture; pictures?: KeptPictures } = {},
  ): Promise<TakenCapture> {
    const { device, info } = call;
    const { secrets, captureFiles } = history;
    const problems: string[] = [];
    const failed = (what: string) => (error: unknown) =>
      void problems.push(secrets.mask(`${what}: ${messageOf(error)}`));
    const canRead = info.capabilities.includes("readScreen");
    const screen = read ?? (canRead ? await readAside(device, ctx).catch(failed("No tree")) : undefined);
    if (screen) secrets.suspect(screen, info.deviceId);
    const mayShowSecret = !screen && !secrets.isEmpty;
    if (mayShowSecret) problems.push("No screenshot: without the tree, a password on it could not be covered.");
    const screenshot =
      info.capabilities.includes("screenshot") && !mayShowSecret
        ? ((read && pictures?.of(read)) ?? (await device.screenshot(ctx).catch(failed("No screenshot"))))
        : undefined;
    // One that follows an action at once may catch an animation that its tree does not show.
    if (read && screenshot) pictures?.keep(read, screenshot);

    const stored = screen && maskFreeText(screen, secrets);
    const digest = createHash("sha1")
      .update(screenshot?.png ?? "")
      .update(JSON.stringify([stored, problems]))
      .digest("base64");
    const takenAt = ctx.clock.monotonic();
    if (last?.digest === digest) return { ...last, takenAt };
    const areas = screen ? secretAreas(screen, secrets) : [];
    const id = await captureFiles.add(async () => ({
      screen: stored,
      picture: screenshot && (await toPicture(screenshot, areas).catch(failed("No screenshot"))),
      problems: problems.length > 0 ? problems : undefined,
    }));
    return { id, screen, digest, takenAt };
  }
}

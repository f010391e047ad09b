import type { z } from "zod";
import type { flowTools } from "../../../protocol/tools/flows.js";
import type { Core, Feature } from "../../calls/core.js";
import type { Screenshot } from "../../drivers/operations/interaction.js";
import { readingOf } from "../../drivers/reading.js";
import { orFail, waitUntilAtRest, waitUntilGone, waitUntilVisible } from "../../flows/finding.js";
import { textOf } from "../../flows/match.js";
import { describeSelector } from "../../flows/misses.js";
import { FlowWatcher } from "../../flows/watcher.js";
import { factsOf } from "../../screen/layout.js";
import { describeNode } from "../../targeting/misses.js";
import { RecentReads } from "../../targeting/recent-reads.js";
import { flowScroll, flowSwipe } from "./swipes.js";
import { flowTap } from "./tap.js";
import { flowType } from "./typing.js";

/** An app begins to move a few frames after an action, and two pictures tell of motion only when frames apart. */
const FIRST_PICTURE_MS = 100;
const APART_MS = 50;

/** The screenshot that was the same twice in a row, if one was in time. */
async function waitForStillPicture(watcher: FlowWatcher, timeoutMs: number): Promise<Screenshot | undefined> {
  const { device, ctx } = watcher.call;
  const end = watcher.now + timeoutMs;
  await watcher.sleepUntil(Math.min(end, watcher.movedAt + FIRST_PICTURE_MS));
  let previous: { png: Buffer; takenBy: number } | undefined;
  while (watcher.now < end) {
    const next = watcher.now + APART_MS;
    const screenshot = await device.screenshot(ctx);
    if (previous?.png.equals(screenshot.png)) {
      RecentReads.of(device).sawNoChange(previous.takenBy, watcher.now);
      return screenshot;
    }
    previous = { png: screenshot.png, takenBy: watcher.now };
    ctx.note("waiting for the picture to be still");
    await watcher.sleepUntil(Math.min(end, next));
  }
  return undefined;
}

/** The tree is watched meanwhile, as the next command would have to. Whether the picture came to be still. */
async function waitForAnimation(watcher: FlowWatcher, timeoutMs: number): Promise<boolean> {
  const { facts } = watcher.call;
  facts.aroundRead = undefined;
  let hasEnded = false;
  const pictures = waitForStillPicture(watcher, timeoutMs).finally(() => {
    hasEnded = true;
  });
  const trees = watcher.settled(() => hasEnded);
  // Neither may outlast the call's turn on the device.
  await Promise.allSettled([pictures, trees]);
  const [picture, layout] = [await pictures, await trees];
  // The tree may have settled long before the picture, and a trace covers passwords by it.
  if (layout) await watcher.settled(() => true);
  if (watcher.isStill) facts.picture = picture;
  return picture !== undefined;
}

async function find(watcher: FlowWatcher, { state, onlyAsk, ...search }: z.output<typeof flowTools.flowFind.input>) {
  const what = describeSelector(search.element);
  if (state === "notVisible") {
    const gone = await waitUntilGone(watcher, search);
    if (onlyAsk && "explain" in gone) return { message: `${what} has not gone`, holds: false };
    orFail(gone);
    return { message: `${what} is not visible`, holds: true };
  }
  const outcome = await (state === "atRest" ? waitUntilAtRest : waitUntilVisible)(watcher, search);
  if (onlyAsk && "explain" in outcome) return { message: `${what} is not visible`, holds: false };
  const { node } = orFail(outcome);
  const { element } = node;
  watcher.call.facts.target = factsOf(element);
  return { message: `Saw the ${describeNode(node)}`, holds: true, text: textOf(element), bounds: element.bounds };
}

export function createFlowTools(core: Core): Feature<typeof flowTools> {
  return {
    tools: {
      async flowPrepare(_args, { device }) {
        readingOf(device)?.prepare();
        return { message: "The device is getting ready to be read" };
      },

      async flowFind(args, call) {
        const watcher = new FlowWatcher(core, call);
        return { ...(await find(watcher, args)), settled: watcher.sinceAction.hasSettled === true };
      },

      async flowSettle({ pictureTimeout }, call) {
        const watcher = new FlowWatcher(core, call);
        if (pictureTimeout !== undefined) {
          const isStill = await waitForAnimation(watcher, pictureTimeout);
          return {
            message: isStill ? "The picture is still" : `The picture was not still within ${pictureTimeout} ms`,
          };
        }
        const layout = await watcher.settled();
        return { message: "The screen has settled", keyboard: layout && layout.screen.keyboard !== undefined };
      },

      flowTap: (args, call) => flowTap(new FlowWatcher(core, call), args),
      flowSwipe: (args, call) => flowSwipe(new FlowWatcher(core, call), args),
      flowScroll: (args, call) => flowScroll(new FlowWatcher(core, call), args),
      flowType: (args, call) => flowType(new FlowWatcher(core, call), args),
    },
  };
}

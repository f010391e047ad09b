import { readFile } from "node:fs/promises";
import { packagePath } from "../../../../host/installation/package.js";
import { HandsetError } from "../../../../protocol/errors.js";
import type { Bounds, Element } from "../../../../protocol/models/screen.js";
import type { Context } from "../../../runtime/context.js";
import { intersect, NOWHERE } from "../../../screen/geometry.js";
import { PageBlocked, type PageSession } from "../session.js";
import { type ForeignFrame, type FrameContent, frameContent, type PageContent, pageContent } from "./content.js";
import { FRAME_PLACE } from "./frame-place.js";

export interface Reading {
  content: PageContent;
  /** Present when a field has the focus. It has a `contextId` in a frame from another site. */
  focus?: { contextId?: number };
}

type ReadFrame = FrameContent & { contextId: number };

let script: Promise<string> | undefined;

async function scriptCall(frames?: readonly ForeignFrame[]): Promise<string> {
  script ??= readFile(packagePath("dist/read-page.js"), "utf8");
  return `${await script}(${frames ? JSON.stringify(frames) : ""})`;
}

const hasFocusedField = (elements: readonly Element[]): boolean =>
  elements.some(({ role, focused, children }) => (role === "field" && focused) || hasFocusedField(children));

/** A frame's own scripts can change what ours gives, and it must not claim a place in the page around it. */
function confined(element: Element, box: Bounds): Element {
  const { bounds, inPage, children } = element;
  const cut = (area: Bounds) => intersect(area, box) ?? NOWHERE;
  return {
    ...element,
    bounds: cut(bounds),
    inPage: inPage?.exposed ? { ...inPage, exposed: cut(inPage.exposed) } : inPage,
    children: children.map((child) => confined(child, box)),
  };
}

/** Each frame is asked whether it is one of these. One that has gone, or runs in another process, is left out. */
async function readFrames(session: PageSession, frames: readonly ForeignFrame[], ctx: Context): Promise<ReadFrame[]> {
  if (frames.length === 0) return [];
  const expression = await scriptCall(frames);
  const asked = session.contextIds.map(async (contextId) => {
    const answer = await session.ask(expression, { isPatient: false, contextId }, ctx).catch(() => undefined);
    const { data } = frameContent.safeParse(answer);
    return data ? { ...data, contextId } : [];
  });
  return (await Promise.all(asked)).flat();
}

function withFrames(page: PageContent, read: readonly ReadFrame[]): PageContent {
  const shown = page.frames.map(({ address, box }) => {
    const [content, rival] = read.filter((each) => each.address === address);
    return { address, box, content: rival ? undefined : content };
  });
  const fill = (elements: readonly Element[]): Element[] =>
    elements.flatMap((element) => {
      if (element.className !== FRAME_PLACE) return { ...element, children: fill(element.children) };
      const frame = shown.find(({ address }) => address === element.value);
      return frame?.content?.elements.map((each) => confined(each, frame.box)) ?? [];
    });
  const lacks = page.lacks ?? shown.map(({ content }) => (content ? content.lacks : "frame")).find(Boolean);
  return { ...page, elements: fill(page.elements), lacks };
}

/** What a page shows, with its frames from other sites. Undefined for a page that is hidden. */
export async function readContent(
  session: PageSession,
  isPatient: boolean,
  ctx: Context,
): Promise<Reading | undefined> {
  const ask = async () => session.ask(await scriptCall(), { isPatient }, ctx);
  // A question is lost when the page moves to another site.
  const answer = await ask().catch((error) => (error instanceof PageBlocked ? Promise.reject(error) : ask()));
  if (answer === "hidden") return undefined;
  const { data: page } = pageContent.safeParse(answer);
  if (!page) throw new HandsetError("action_failed", "The page could not be read. It may still be loading.");
  const frames = await readFrames(session, page.frames, ctx);
  const inFrame = frames.find(({ elements }) => hasFocusedField(elements));
  const focus = hasFocusedField(page.elements) ? {} : inFrame && { contextId: inFrame.contextId };
  return { content: page.frames.length > 0 ? withFrames(page, frames) : page, focus };
}

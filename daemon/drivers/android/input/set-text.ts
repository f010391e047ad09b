import { z } from "zod";
import type { Element } from "../../../../protocol/models/screen.js";
import type { Context } from "../../../runtime/context.js";
import type { FastPath } from "../server/fast-path.js";
import { ServerRefusal } from "../server/http.js";

const elementReference = z.object({ ELEMENT: z.string() });

/** The server's refusals quote the text, which may be a password, so none of their words is passed on. */
async function unlessRefused(work: () => Promise<unknown>): Promise<boolean> {
  try {
    await work();
    return true;
  } catch (error) {
    if (error instanceof ServerRefusal) return false;
    throw error;
  }
}

/**
 * Replaces the text of the first focused view of any window. False when that refuses, as an open list of suggestions
 * does, which always says that it has the focus.
 */
export function setFocusedText(server: FastPath, text: string, ctx: Context): Promise<boolean> {
  return unlessRefused(() => server.call({ method: "POST", path: "/keys", body: { text, replace: true } }, ctx));
}

/** As `setFocusedText`, for one focused field. Finding it costs about as much as a read. */
export function setFieldText(server: FastPath, field: Element, text: string, ctx: Context): Promise<boolean> {
  const selector = `//*[@focused="true" and @class="${field.className.replaceAll('"', '""')}"]`;
  return unlessRefused(async () => {
    const found = await server.call({ method: "POST", path: "/element", body: { strategy: "xpath", selector } }, ctx);
    const path = `/element/${encodeURIComponent(elementReference.parse(found).ELEMENT)}/value`;
    await server.call({ method: "POST", path, body: { text, replace: true } }, ctx);
  });
}

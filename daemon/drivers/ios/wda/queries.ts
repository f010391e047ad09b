import { z } from "zod";
import type { Context } from "../../../runtime/context.js";
import type { WdaClient } from "./client.js";
import { isRefusal } from "./http.js";

export const size = z.object({ width: z.number(), height: z.number() });

const display = z.object({ screenSize: size.optional(), statusBarSize: size.optional(), scale: z.number().positive() });

const foundElement = z.object({
  ELEMENT: z.string().regex(/^[\w-]+$/),
  type: z.string().optional(),
  rect: size.extend({ x: z.number(), y: z.number() }).optional(),
  "attribute/name": z.string().nullish(),
});

/** For a question whose answer may be "there is none", or that an older runner does not know. */
export function unlessRefused<T>(answer: Promise<T>): Promise<T | undefined> {
  return answer.catch((error: unknown) => {
    if (isRefusal(error)) return undefined;
    throw error;
  });
}

export function displayOf(client: WdaClient, ctx: Context) {
  return client.get("/wda/screen", display, ctx);
}

export function activeApp(client: WdaClient, ctx: Context) {
  return client.get("/wda/activeAppInfo", z.object({ bundleId: z.string(), pid: z.number().optional() }), ctx);
}

/** The element that has the keyboard's focus. */
export function activeElement(client: WdaClient, ctx: Context) {
  return unlessRefused(client.get("/element/active", foundElement, ctx));
}

export function isLocked(client: WdaClient, ctx: Context): Promise<boolean> {
  return client.get("/wda/locked", z.boolean(), ctx);
}

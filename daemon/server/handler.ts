import type { z } from "zod";
import type { MethodSpec } from "../../protocol/define.js";
import type { Context } from "../runtime/context.js";
import type { Peer } from "./peer.js";

export interface MethodCall {
  readonly ctx: Context;
  readonly peer: Peer;
}

/** One handler for each method of a group. A handler returns the result, or throws a HandsetError. */
export type MethodHandlers<Specs extends Record<string, MethodSpec>> = {
  [Name in keyof Specs]: (
    params: z.output<Specs[Name]["input"]>,
    call: MethodCall,
  ) => z.input<Specs[Name]["output"]> | Promise<z.input<Specs[Name]["output"]>>;
};

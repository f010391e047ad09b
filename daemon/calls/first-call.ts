import type { ToolSpec } from "../../protocol/define.js";
import type { Fields } from "../../protocol/envelope.js";
import type { ToolCall, ToolHandlers } from "./call.js";
import type { Feature } from "./core.js";

type Handlers = Record<string, (args: Fields, call: ToolCall) => Promise<Fields>>;

/** A feature that is made when one of its tools is first called, so that a start does not pay for it. */
export function onFirstCall<Specs extends Record<string, ToolSpec>>(
  specs: Specs,
  create: () => Feature<NoInfer<Specs>>,
): Feature<Specs> {
  let made: Feature<Specs> | undefined;
  function handlers(): Handlers {
    made ??= create();
    if (made.admit || made.around || made.resources) {
      throw new Error("A feature with `admit`, `around` or `resources` must be made at the start.");
    }
    return made.tools as unknown as Handlers;
  }
  const handlerOf =
    (name: string): Handlers[string] =>
    (args, call) =>
      (handlers()[name] as Handlers[string])(args, call);
  return {
    tools: Object.fromEntries(
      Object.keys(specs).map((name) => [name, handlerOf(name)]),
    ) as unknown as ToolHandlers<Specs>,
    stop: async () => made?.stop?.(),
  };
}

import type { flickerTools } from "../../../protocol/tools/flicker.js";
import type { Core, Feature } from "../../calls/core.js";

export function createFlickerTools(core: Core): Feature<typeof flickerTools> {
  const handlers = async () => (await import("../../flicker/index.js")).flickerHandlers(core);
  return {
    tools: {
      detectFlicker: async (args, call) => (await handlers()).detectFlicker(args, call),
      detectFlickerInVideo: async (args, call) => (await handlers()).detectFlickerInVideo(args, call),
    },
  };
}

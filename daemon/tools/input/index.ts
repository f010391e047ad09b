import type { inputTools } from "../../../protocol/tools/input.js";
import type { Core, Feature } from "../../calls/core.js";
import { gestureTools } from "./gestures.js";
import { keyTools } from "./keys.js";
import { swipeTools } from "./swipes.js";
import { tapTools } from "./taps.js";
import { textTools } from "./text.js";

export function createInputTools(core: Core): Feature<typeof inputTools> {
  return {
    tools: { ...tapTools(core), ...swipeTools(core), ...gestureTools(core), ...textTools(core), ...keyTools(core) },
  };
}

import type { ToolSpec } from "../../protocol/define.js";
import { isActionFailure } from "../../protocol/errors.js";
import type { ElementFacts, Screen } from "../../protocol/models/screen.js";
import { tools } from "../../protocol/tools/index.js";
import type { Around, DeviceCall } from "../calls/call.js";
import { layoutOf } from "../screen/layout.js";
import { stepOf } from "./steps.js";
import type { Tracker } from "./tracker.js";

const markOf = ({ role, id, text, bounds }: ElementFacts) => `${role} ${id} ${text} ${bounds.left} ${bounds.top}`;
const marksOn = (screen: Screen) => layoutOf(screen).nodes.map(({ element }) => markOf(element));

/** A thorough read comes straight after a quick one, and has all that it had. */
function quickReadOf(screen: Screen, screens: readonly Screen[]): Screen | undefined {
  const earlier = screens[screens.indexOf(screen) - 1];
  if (!earlier?.incomplete || screen.incomplete) return undefined;
  const marks = new Set(marksOn(screen));
  return marksOn(earlier).every((mark) => marks.has(mark)) ? earlier : undefined;
}

/** Which of a call's reads showed the screen that it acted on, and which what followed. */
function beforeAndAfter({ tool, args, facts }: DeviceCall): { before?: Screen; after?: Screen } {
  const { screens, target } = facts;
  const { needs }: ToolSpec = tools[tool];
  const last = screens.at(-1);
  const onlyAims = tool === "tapOn" || tool === "dragAndDrop" || (tool === "swipeOn" && !args.lookFor);
  if (args.report === undefined) {
    // Typing is read back before its action key is pressed.
    if (onlyAims || args.imeAction || !needs?.includes("readScreen")) return { before: last };
  } else if (args.report !== "diff" && !needs?.includes("readScreen")) {
    return { after: last };
  }
  const before = target ? screens.find((screen) => marksOn(screen).includes(markOf(target))) : screens[0];
  return { before, after: last === before ? undefined : last };
}

function learn(tracker: Tracker, call: DeviceCall, outcome: "done" | "failed" | "unknown"): void {
  const { tool, args, facts, info } = call;
  const { effect, input }: ToolSpec = tools[tool];
  const see = (screen: Screen | undefined) => screen && tracker.saw(info, screen, quickReadOf(screen, facts.screens));
  const mayMove = effect !== "reads" && "report" in input.shape;
  const isTyping = tool === "inputText" || (tool === "clipboard" && args.action === "paste");
  if (!mayMove || (outcome === "failed" && facts.touches.length === 0 && !isTyping)) {
    see(facts.screens.at(-1));
    return;
  }
  const { before, after } = outcome === "done" ? beforeAndAfter(call) : {};
  // The call read the screen, but not in a way that says where it acted or whether it did.
  if (outcome !== "done" || (facts.target && !before)) tracker.lose(info.deviceId);
  if (outcome !== "done") return;
  see(before);
  const action = { tool, args, facts };
  tracker.acted(info.deviceId, (screen) => stepOf(action, screen, tracker.typed), isTyping);
  see(after);
}

/** Learns from what each call read and did. It asks the device nothing, and can neither fail nor delay the call. */
export function learning(tracker: Tracker): Around {
  return async (call, next) => {
    const { tool, args } = call;
    tracker.backlog.catchUp();
    // It tells the tracker of each step itself.
    if (tool === "navigateTo") return next();
    const mayType = tool === "inputText" || tool === "clipboard" || tool === "flowType";
    if (mayType && typeof args.text === "string") tracker.typed.add(args.text);
    let outcome: "done" | "failed" | "unknown" = "done";
    try {
      return await next();
    } catch (error) {
      outcome = isActionFailure(error) ? "failed" : "unknown";
      throw error;
    } finally {
      tracker.backlog.add(() => {
        try {
          learn(tracker, call, outcome);
        } catch (error) {
          call.ctx.log.warn({ err: error, tool }, "the navigation graph could not learn from a call");
        }
      });
    }
  };
}

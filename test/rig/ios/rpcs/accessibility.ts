import { webElementAt, webInputDelivered } from "../../web/touchscreen.js";
import { deviceRotation, displaySize, queriedPoint } from "../glass.js";
import type { Simulator } from "../simulator.js";
import { contains, node, Tree } from "../tree.js";
import { type RpcCall, type Rpcs, simulatorOnly } from "./rpc.js";

const [NESTED, COMPLETE] = [1, 2];
const AXBRIDGE = 2;
const SPRINGBOARD_PID = 57;

const OLD_KEYS =
  "AXFrame AXUniqueId frame role_description AXLabel content_required type title help custom_actions AXValue enabled role subrole".split(
    " ",
  );
const NAMES_IN_DOCUMENT = { AXLabel: "label", AXValue: "value", AXUniqueId: "identifier" };
/** The reader inside the simulator knows none of these. */
const UNKNOWN_INSIDE = { subrole: null, placeholder: null, enabled: null, focused: false };

function nothingThere({ current }: RpcCall, point?) {
  if (!current) {
    return new Error(
      "No translation object returned for simulator. This means you have likely specified a point onscreen that is invalid or invisible due to a fullscreen dialog",
    );
  }
  if (!point) return new Error("The simulator's accessibility service named no frontmost application");
  return new Error(
    `No accessibility element at (${point.x}, ${point.y}): the point may be off-screen or covered by a fullscreen dialog`,
  );
}

function isUnreadable({ conditions: { unreadable }, accessibilityEnabled, launchedAccessible }: Simulator) {
  if (unreadable === "untilEnabled") return !accessibilityEnabled;
  return unreadable === "untilRelaunched" ? !launchedAccessible : unreadable === "always";
}

const withDescendants = (nodes) => nodes.flatMap((each) => [each, ...withDescendants(each.children ?? [])]);

function capturedAt(capture: string, point) {
  const there = withDescendants([JSON.parse(capture)].flat()).filter(({ frame: { x, y, width, height } }) =>
    contains({ left: x, top: y, right: x + width, bottom: y + height }, point),
  );
  return there.findLast(({ front }) => front) ?? there.at(-1);
}

function capturedTree(capture: string, inside: boolean) {
  if (!/"(front|hidden)"/.test(capture)) return capture;
  const shown = (nodes) =>
    nodes
      .filter(({ hidden }) => inside || !hidden)
      .map(({ front, hidden, children = [], ...rest }) => ({ ...rest, children: shown(children) }));
  return JSON.stringify(shown([JSON.parse(capture)].flat()));
}

/** The `complete` format, as far as handset reads it. Xcode 27.0's sole display has no id. */
function document({ simulator, reportsDisplay }: RpcCall, elements) {
  const rotation = (360 - 90 * deviceRotation(simulator)) % 360;
  const tells = reportsDisplay && !simulator.conditions.displayUntold;
  const screen = { ...displaySize(simulator), display: { scale: simulator.model.density, rotation } };
  return { elements, truncated: false, screen: tells ? screen : null };
}

/** The application, or with a point, the element there. */
async function look(call: RpcCall, point) {
  const { simulator, signal } = call;
  const { player, conditions } = simulator;
  const at = point && queriedPoint(call, point);
  const inPage = at && (await webElementAt(player, at));
  if (inPage) return inPage;
  if (conditions.capture) return at ? capturedAt(conditions.capture, at) : [JSON.parse(conditions.capture)].flat()[0];
  const scene = at ? player.scene() : await player.read(signal);
  if (scene.noWindow || isUnreadable(simulator)) {
    return at ? undefined : node(null, { left: 0, top: 0, right: 0, bottom: 0 }, { enabled: false });
  }
  const tree = new Tree(simulator, scene);
  return at ? tree.at(at) : tree.application;
}

export const accessibilityRpcs: Rpcs = {
  async accessibility_info({ point, format, keys, backend }, call) {
    simulatorOnly(call, "FBAccessibilityCommands");
    const { simulator, old } = call;
    const { capture } = simulator.conditions;
    if (simulator.state !== "Booted") {
      throw new Error(`Cannot run accessibility commands against ${simulator.udid} as it is not booted`);
    }
    simulator.readsBroken ||= !simulator.bootFinished;
    if (simulator.readsBroken) throw nothingThere(call, point);
    const inside = backend === AXBRIDGE && !old;
    const complete = format === COMPLETE && !old;
    if (inside && simulator.conditions.noBridge) {
      throw new Error("The SimulatorFrameworkBridge guest binary was not found in the companion Resources directory");
    }
    if (inside) simulator.setDefault("com.apple.Accessibility", "AutomationEnabled", true);
    await webInputDelivered(simulator.player);
    if (capture && !point && !complete) return { json: capturedTree(capture, inside) };

    const found = await look(call, point);
    if (!found) throw nothingThere(call, point);
    const wanted = old ? OLD_KEYS : keys.length > 0 ? keys : [...OLD_KEYS, "pid", "traits"];
    const { front, prompts } = simulator.player.apps;
    const pid = prompts.showing ? SPRINGBOARD_PID : front.pid;
    const plain = (each) => {
      const known = { ...each, pid, ...(inside && UNKNOWN_INSIDE) };
      return Object.fromEntries(wanted.map((key) => [(complete && NAMES_IN_DOCUMENT[key]) || key, known[key] ?? null]));
    };
    const nested = (each) => ({ ...plain(each), children: (each.children ?? []).map(nested) });
    if (complete) return { json: JSON.stringify(document(call, [nested(found)])) };
    if (point) return { json: JSON.stringify(plain(found)) };
    return { json: JSON.stringify(format === NESTED ? [nested(found)] : withDescendants([found]).map(plain)) };
  },
};

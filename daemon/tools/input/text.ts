import { HandsetError } from "../../../protocol/errors.js";
import type { Capability } from "../../../protocol/models/capabilities.js";
import type { inputTools } from "../../../protocol/tools/input.js";
import type { DeviceCall, ToolHandlers } from "../../calls/call.js";
import type { Core } from "../../calls/core.js";
import { unsupported } from "../../drivers/guard.js";
import { describeNode } from "../../targeting/misses.js";
import { screenStateOf } from "../../targeting/reading.js";
import { ScreenWatcher } from "../../targeting/screen-watcher.js";
import { findFocus } from "./fields.js";
import { type Checked, clearField, typeInto } from "./typing.js";

type TextTool = "inputText" | "clearText" | "selectAllText" | "imeAction" | "clipboard";

/** So that a call of several steps is refused before its first. */
function need(call: DeviceCall, ...capabilities: (Capability | false | undefined)[]): void {
  const lacking = capabilities.find((each) => each && !call.info.capabilities.includes(each));
  if (lacking) throw unsupported(call.info, lacking);
}

function summary(done: string, { field, doubt }: Omit<Checked, "layout">): string {
  return `${done} the ${field ? describeNode(field.node) : "focused field"}${doubt ? `; not verified: ${doubt}` : ""}`;
}

export function textTools(core: Core): Pick<ToolHandlers<typeof inputTools>, TextTool> {
  return {
    async inputText({ text, field, clear, imeAction }, call) {
      need(call, field && "tap", clear && "clearText", imeAction && "imeAction");
      const checked = await typeInto(new ScreenWatcher(core, call), text, { field, clear });
      if (imeAction) await call.run("imeAction", { action: imeAction });
      const shown = call.facts.textIsPublic && {
        text,
        value: checked.field && (checked.field.node.element.text ?? ""),
      };
      return { message: summary("Typed into", checked), ...shown, imeAction, verified: checked.verified };
    },

    async clearText({ field }, call) {
      const watcher = new ScreenWatcher(core, call);
      const checked = await clearField(watcher, await findFocus(watcher, field));
      return { message: summary("Cleared", checked), verified: checked.verified };
    },

    async selectAllText({ field }, call) {
      const watcher = new ScreenWatcher(core, call);
      const focus = await findFocus(watcher, field);
      await call.device.selectAll(call.ctx);
      watcher.screenState.hasSelection = true;
      return { message: summary("Selected the text of", { field: focus.field, verified: false }) };
    },

    async imeAction({ action }, call) {
      screenStateOf(call).tappedField = undefined;
      await call.device.imeAction(action, call.ctx);
      return { message: `Pressed ${action}`, action };
    },

    async clipboard({ action, text = "" }, call) {
      const { device, ctx } = call;
      if (action === "copy" || action === "clear") {
        await device.writeClipboard(action === "copy" ? text : "", ctx);
        return { message: action === "copy" ? "Copied the text" : "Cleared the clipboard", action };
      }
      const held = await device.readClipboard(ctx);
      if (action === "get") return { message: "Read the clipboard", action, text: held };
      if (held === "")
        throw new HandsetError("action_failed", "The clipboard holds no text to paste. Copy some first.");
      return { message: summary("Pasted into", await typeInto(new ScreenWatcher(core, call), held, {})), action };
    },
  };
}

import { stat } from "node:fs/promises";
import { counted } from "../../../host/words.js";
import { isRecord } from "../../../protocol/envelope.js";
import { HandsetError } from "../../../protocol/errors.js";
import { deviceInfo } from "../../../protocol/models/device.js";
import { statusBar } from "../../../protocol/models/device-state.js";
import type { networkTools } from "../../../protocol/tools/network.js";
import type { stateTools } from "../../../protocol/tools/state.js";
import type { Core, Feature } from "../../calls/core.js";
import { requireReadable } from "../../calls/host-files.js";
import type { PushNotification } from "../../drivers/operations/state.js";
import { biometricHandlers } from "./biometric.js";
import { localeHandlers } from "./locale.js";
import { networkHandlers } from "./network.js";

/** The limit of APNs, which simctl enforces and FCM shares. */
const MAX_PAYLOAD_BYTES = 4096;
const PAST_TENSE = { grant: "Granted", revoke: "Revoked", reset: "Reset" };

async function requireKind(path: string, kind: "file" | "folder"): Promise<void> {
  await requireReadable(path);
  const stats = await stat(path);
  if (kind === "file" ? stats.isFile() : stats.isDirectory()) return;
  throw new HandsetError("invalid_file", `${path} is not a ${kind}. Name a ${kind}.`);
}

function checkNotification({ title, body, payload }: PushNotification): void {
  const refuse = (message: string) => new HandsetError("invalid_params", message);
  if (Boolean(title || body) === (payload !== undefined)) throw refuse("Give a title or a body, or else a payload.");
  if (payload && !isRecord(payload.aps)) {
    throw refuse('The payload has no aps object. The least it needs is {"aps":{"alert":"Hello"}}.');
  }
  const bytes = Buffer.byteLength(JSON.stringify(payload ?? { aps: { alert: { title, body } } }));
  if (bytes > MAX_PAYLOAD_BYTES) {
    throw new HandsetError(
      "too_large",
      `The notification has ${bytes} bytes, and the limit is ${MAX_PAYLOAD_BYTES}. Shorten it.`,
    );
  }
}

export function createStateTools(core: Core): Feature<typeof stateTools & typeof networkTools> {
  return {
    tools: {
      ...networkHandlers(core),
      ...localeHandlers(core),
      ...biometricHandlers(core),

      async describeDevice(_args, { device, info, ctx }) {
        return { ...deviceInfo.parse(info), ...(await device.describe(ctx)), capabilities: [...info.capabilities] };
      },

      async setPermission({ appId, action, permissions: given, androidPermissions: fullNames }, { device, ctx }) {
        const permissions = [...new Set(given)];
        await device.setPermission({ appId, action, permissions, fullNames }, ctx);
        return { message: `${PAST_TENSE[action]} ${[...permissions, ...(fullNames ?? [])].join(", ")} for ${appId}` };
      },

      async addMedia({ paths }, { device, ctx }) {
        // All are checked first, so that one wrong path does not leave half of them added.
        for (const path of paths) await requireKind(path, "file");
        await device.addMedia(paths, ctx);
        return { message: `Added ${counted(paths.length, "file")} to the library` };
      },

      async pushNotification({ appId, title, body, payload }, { device, ctx }) {
        const notification = { appId, title, body, payload };
        checkNotification(notification);
        await device.pushNotification(notification, ctx);
        return { message: `Sent a notification to ${appId}` };
      },

      async getAppearance(_args, { device, ctx }) {
        const appearance = await device.readAppearance(ctx);
        return { message: `The appearance is ${appearance}`, appearance };
      },

      async setAppearance({ appearance }, { device, ctx }) {
        await device.setAppearance(appearance, ctx);
        return { message: `The appearance is ${appearance}`, appearance };
      },

      async setTextSize({ size }, { device, ctx }) {
        await device.setTextSize(size, ctx);
        return { message: `The text size is ${size}`, size };
      },

      async setStatusBar(args, { device, ctx }) {
        const overrides = statusBar.parse(args);
        const clear = args.clear === true;
        if (clear === Object.keys(overrides).length > 0) {
          const message = `Give either clear, or one or more of ${Object.keys(statusBar.shape).join(", ")}.`;
          throw new HandsetError("invalid_params", message);
        }
        await device.setStatusBar(clear ? null : overrides, ctx);
        return { message: clear ? "The status bar shows its true values" : "Set the status bar" };
      },

      async clearKeychain(_args, { device, info, ctx }) {
        await device.clearKeychain(ctx);
        return { message: `Cleared the keychain of ${info.name}` };
      },

      async replaceContacts({ path }, { device, info, ctx }) {
        await requireKind(path, "folder");
        await device.replaceContacts(path, ctx);
        return { message: `Replaced the contacts of ${info.name}` };
      },

      async memoryWarning({ appId }, { device, ctx }) {
        await device.memoryWarning({ appId }, ctx);
        return { message: "Sent a memory warning" };
      },

      async focusWindow(_args, { device, info, ctx }) {
        await device.focusWindow(ctx);
        return { message: `Brought ${info.name} to the front` };
      },
    },
  };
}

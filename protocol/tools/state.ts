import { z } from "zod";
import { actionInput, actionOutput, defineTools, inputPath, onDevice } from "../define.js";
import { appId } from "../models/apps.js";
import { deviceInfo } from "../models/device.js";
import { appearance, deviceDescription, localeTag, permission, statusBar, textSize } from "../models/device-state.js";

const done = z.object({ message: z.string() });

const localeAnswer = {
  locale: z.string().optional().describe("Absent for an app that follows the device"),
  languages: z.array(z.string()).describe("In order of preference"),
  appId: z.string().optional(),
};
const biometricAction = z.enum(["enroll", "enrol", "unenroll", "unenrol", "match", "fail"]);

export const stateTools = defineTools({
  describeDevice: {
    group: "state",
    description: "A device's model, system, screen size and capabilities.",
    effect: "reads",
    needs: ["describe"],
    input: onDevice({}),
    output: z.object({ ...deviceInfo.shape, ...deviceDescription.shape, capabilities: z.array(z.string()) }),
  },
  setPermission: {
    group: "state",
    description: "Grants, revokes or resets an app's permissions, with no prompt. The system may stop the app.",
    effect: "changes",
    needs: ["setPermission"],
    input: onDevice({
      appId,
      action: z.enum(["grant", "revoke", "reset"]).describe("After reset the app asks again"),
      permissions: z.array(permission).min(1).optional(),
      androidPermissions: z
        .array(
          z
            .string()
            .max(256)
            .regex(/^[a-z]\w*(\.\w+)+$/i, "must be such as android.permission.BODY_SENSORS"),
        )
        .min(1)
        .max(100)
        .optional()
        .describe("By Android's own full names"),
    }).refine((args) => args.permissions ?? args.androidPermissions, "give permissions or androidPermissions"),
    output: done,
  },
  addMedia: {
    group: "state",
    description: "Adds photos and videos to the device's library.",
    effect: "changes",
    needs: ["addMedia"],
    timeoutMs: 300_000,
    input: onDevice({ paths: z.array(inputPath).min(1).max(1000).describe("Files on the daemon's machine") }),
    output: done,
  },
  pushNotification: {
    group: "state",
    description: "Delivers a notification to an app: a title and body, or a whole APNs payload.",
    effect: "changes",
    needs: ["pushNotification"],
    input: actionInput({
      appId,
      title: z.string().optional(),
      body: z.string().optional(),
      payload: z.record(z.string(), z.unknown()).optional().describe("An object with aps, in place of title and body"),
    }),
    output: actionOutput({}),
  },
  getAppearance: {
    group: "state",
    description: "Whether the device is light or dark.",
    effect: "reads",
    needs: ["readAppearance"],
    input: onDevice({}),
    output: done.extend({ appearance }),
  },
  setAppearance: {
    group: "state",
    description: "Switches between light and dark.",
    effect: "changes",
    needs: ["setAppearance"],
    input: actionInput({ appearance }),
    output: actionOutput({ appearance }),
  },
  setTextSize: {
    group: "state",
    description: "Sets the system's text size. The default is large.",
    effect: "changes",
    needs: ["setTextSize"],
    input: actionInput({ size: textSize }),
    output: actionOutput({ size: textSize }),
  },
  setStatusBar: {
    group: "state",
    description: "Fixes what the status bar shows, as for screenshots, or clears that.",
    effect: "changes",
    needs: ["setStatusBar"],
    input: onDevice({ ...statusBar.shape, clear: z.boolean().optional().describe("Show the true values again") }),
    output: done,
  },
  getLocale: {
    group: "state",
    description: "The language and region of the device, or of one app.",
    effect: "reads",
    needs: ["readLocale"],
    input: onDevice({ appId: appId.optional().describe("The app's own, in place of the device's") }),
    output: done.extend(localeAnswer),
  },
  setLocale: {
    group: "state",
    description: "Sets the language and region of the device, or of one app. Undone when the lease ends.",
    effect: "changes",
    needs: ["setLocale"],
    input: actionInput({
      locale: localeTag.optional().describe("Language and region, such as fr-FR"),
      appId: appId.optional().describe("For this app alone"),
      clear: z.boolean().optional().describe("Have the app follow the device again"),
    }).refine(
      ({ locale, appId, clear }) => (clear ? appId && !locale : locale),
      "give locale, or else appId and clear",
    ),
    output: actionOutput(localeAnswer),
  },
  biometric: {
    group: "state",
    description:
      "Enrolls a face or finger until the lease ends, or answers an app's prompt with the enrolled one or a stranger's.",
    effect: "changes",
    needs: ["presentBiometric"],
    timeoutMs: 90_000,
    input: actionInput({ action: biometricAction }),
    output: actionOutput({
      action: biometricAction,
      enrolled: z.boolean(),
      confirmed: z.boolean().optional().describe("Whether the device said that a prompt took it"),
    }),
  },
  clearKeychain: {
    group: "state",
    description: "Deletes every app's keychain items.",
    effect: "destroys",
    needs: ["clearKeychain"],
    input: onDevice({}),
    output: done,
  },
  replaceContacts: {
    group: "state",
    description: "Replaces all of the device's contacts with an address book.",
    effect: "destroys",
    needs: ["replaceContacts"],
    timeoutMs: 120_000,
    input: onDevice({ path: inputPath.describe("A folder that holds AddressBook.sqlitedb") }),
    output: done,
  },
  memoryWarning: {
    group: "state",
    description: "Tells apps that memory is low.",
    effect: "changes",
    needs: ["memoryWarning"],
    input: actionInput({ appId: appId.optional().describe("On Android, the app to tell") }),
    output: actionOutput({}),
  },
  focusWindow: {
    group: "state",
    description: "Brings the simulator's window to the front.",
    effect: "changes",
    needs: ["focusWindow"],
    input: onDevice({}),
    output: done,
  },
});

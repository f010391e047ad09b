import { basename } from "node:path";
import { z } from "zod";
import { HandsetError } from "../../../../protocol/errors.js";
import { permission } from "../../../../protocol/models/device-state.js";
import type { PushNotification, StateOperations } from "../../operations/state.js";
import { requireMedia } from "../../shared/local-files.js";
import type { VirtualCapability } from "../capabilities.js";
import type { VirtualDevice } from "../device.js";

function alertOf({ title, body, payload }: PushNotification): { title?: string; body?: string } {
  const alert = z.union([
    z.string().transform((text) => ({ body: text })),
    z.object({ title: z.string().optional(), body: z.string().optional() }),
  ]);
  return z.object({ aps: z.object({ alert }) }).safeParse(payload).data?.aps.alert ?? { title, body };
}

export function stateOperations(
  device: VirtualDevice,
): Pick<StateOperations, keyof StateOperations & VirtualCapability> {
  return {
    async describe() {
      const { width, height, density, scale, name } = device.model;
      return {
        screen: { width, height, pixelWidth: width * scale, pixelHeight: height * scale, density: density * scale },
        properties: { model: name, virtual: "true" },
      };
    },
    async setPermission({ appId, action, permissions, fullNames = [] }) {
      const decided = device.player.apps.get(appId).permissions;
      const named = permissions.includes("all") ? permission.exclude(["all"]).options : permissions;
      for (const name of [...named, ...fullNames]) {
        if (action === "reset") decided.delete(name);
        else decided.set(name, action === "grant" ? "granted" : "denied");
      }
    },
    async addMedia(paths) {
      await requireMedia(paths);
      for (const path of paths) device.player.media.add(basename(path));
    },
    async pushNotification(notification) {
      const { appId } = notification;
      const { name } = device.player.apps.get(appId);
      const { title = name, body = "" } = alertOf(notification);
      device.player.notify({ appId, title, body });
    },
    readAppearance: async () => device.player.appearance,
    async setAppearance(appearance) {
      device.player.appearance = appearance;
    },
    async setTextSize(size) {
      device.player.textSize = size;
    },
    async setStatusBar(overrides) {
      const { player } = device;
      const given = Object.entries(overrides ?? {}).filter(([, value]) => value !== undefined);
      player.statusBar = overrides ? { ...player.statusBar, ...Object.fromEntries(given) } : {};
    },
    async memoryWarning({ appId }) {
      const { apps } = device.player;
      apps.log(appId ? apps.mustRun(appId) : apps.front, "warn", "Received a memory warning");
    },
    async readLocale({ appId }) {
      const { apps } = device.player;
      return { languages: (appId === undefined ? apps.settings : apps.get(appId)).languages };
    },
    async setLocale({ appId, languages }) {
      const { apps } = device.player;
      (appId === undefined ? apps.settings : apps.get(appId)).languages = languages;
    },
    isBiometricEnrolled: async () => device.player.apps.settings.biometricEnrolled,
    async enrollBiometric(enrolled) {
      device.player.apps.settings.biometricEnrolled = enrolled;
    },
    async presentBiometric({ matching }) {
      if (device.player.apps.prompts.presentBiometric(matching)) return { confirmed: true };
      throw new HandsetError("action_failed", "Nothing asks for a face or finger. Open the app's prompt first.");
    },
    async setLocation({ latitude, longitude }) {
      device.player.apps.location = { latitude, longitude };
    },
    async clearLocation() {
      device.player.apps.location = undefined;
    },
  };
}

import { existsSync } from "node:fs";
import { basename } from "node:path";
import { permission, textSize } from "../../../../protocol/models/device-state.js";
import { Exit } from "../invocation.js";
import type { Simulator } from "../simulator.js";
import { booted, find, type Subcommands, simError } from "./command.js";

const SERVICES = permission.exclude(["all", "notifications", "bluetooth", "phone", "sms", "storage"]).options;
const NUMBERS = ["wifiBars", "cellularBars", "batteryLevel"];
const MODES = ["dataNetwork", "wifiMode", "cellularMode"];

export function addMedia({ player }: Simulator, paths: string[]) {
  const bad = paths.find((path) => !existsSync(path) || !/\.(png|jpe?g|gif|heic|mp4|mov|m4v|vcf)$/i.test(path));
  if (bad) throw simError(22, `Failed to import '${bad}': File type unsupported.`, "NSPOSIXErrorDomain");
  for (const path of paths) player.media.add(basename(path));
}

export function notify({ player }: Simulator, appId: string, json: string) {
  if (!player.apps.has(appId)) throw simError(2003, "Repository could not save notification.", "UNErrorDomain");
  const { aps } = JSON.parse(json);
  if (!aps || Buffer.byteLength(json) > 4096) throw simError(22, "Invalid payload", "NSPOSIXErrorDomain");
  const { title = player.apps.get(appId).name, body = "" } =
    typeof aps.alert === "string" ? { body: aps.alert } : (aps.alert ?? {});
  player.notify({ appId, title, body });
}

export const stateCommands: Subcommands = {
  /** It takes any id. */
  privacy(command) {
    const [, action, service, appId] = command.args;
    const { apps } = booted(command).player;
    const names = SERVICES.filter((name) => service === "all" || name === service);
    if (names.length === 0) throw simError(1, "Failed to set access\nOperation not permitted", "NSPOSIXErrorDomain");
    if (!apps.has(appId)) return;
    const { permissions } = apps.get(appId);
    for (const name of names) {
      if (action === "reset") permissions.delete(name);
      else permissions.set(name, action === "grant" ? "granted" : "denied");
    }
  },

  addmedia: (command) => addMedia(booted(command), command.args.slice(1)),

  async push(command) {
    const [, appId] = command.args;
    notify(booted(command), appId, String(await command.process.stdin()));
    return `Notification sent to '${appId}'\n`;
  },

  ui(command) {
    const [, option, value] = command.args;
    const { player, state } = find(command);
    const field = option === "appearance" ? "appearance" : "textSize";
    if (state !== "Booted") return value ? "" : "unknown\n";
    if (value === undefined) return `${player[field]}\n`;
    if (field === "textSize" && !textSize.safeParse(value).success) throw new Exit(0, "Invalid argument\n");
    if (field === "appearance" && !/^(light|dark)$/.test(value)) throw new Exit(1, `Unknown apperance: ${value}\n`);
    Object.assign(player, { [field]: value });
  },

  status_bar(command) {
    const [, verb, ...flags] = command.args;
    const { player } = booted(command);
    if (verb === "clear") player.statusBar = {};
    for (let at = 0; at < flags.length; at += 2) {
      const [name, value] = [flags[at].slice(2), flags[at + 1]];
      if (!MODES.includes(name)) player.statusBar[name] = NUMBERS.includes(name) ? Number(value) : value;
    }
  },

  keychain: (command) => void booted(command).counts.keychainResets++,

  location(command) {
    const [, verb, place] = command.args;
    const { apps } = booted(command).player;
    const [, latitude, longitude] = /^(-?[\d.]+),(-?[\d.]+)$/.exec(place) ?? [];
    if (verb !== "clear" && !latitude) throw new Exit(1, `Invalid latitude,longitude pair: ${place}\n`);
    apps.location = verb === "clear" ? undefined : { latitude: Number(latitude), longitude: Number(longitude) };
  },
};

import { dirname, resolve } from "node:path";
import { setTimeout } from "node:timers/promises";
import type { Appearance } from "../../../protocol/models/device-state.js";
import { ORIENTATIONS } from "../read/commands.js";
import { nameMeantBy } from "../read/values.js";
import { commandFailed, type FlowRun, type Handlers, numberOf } from "../run/context.js";

const TURNS = {
  PORTRAIT: "portrait",
  LANDSCAPE_LEFT: "landscape",
  LANDSCAPE_RIGHT: "reverse_landscape",
  UPSIDE_DOWN: "reverse_portrait",
} as const;
/** Maestro turns degrees into radians twice when it measures a leg, so it travels this much faster than it is told. */
const TRAVEL_HASTE = 180 / Math.PI;
const MAX_SPEED = 10_000;
const POSITION_MS = 250;

async function setAirplaneMode(state: "on" | "off" | "toggle", { session }: FlowRun): Promise<void> {
  if (!session.isAndroid) return session.warn("As in Maestro, airplane mode does nothing on iOS.");
  await session.settle();
  await session.call("setAirplaneMode", { state });
}

async function appearanceOf({ session }: FlowRun): Promise<Appearance> {
  await session.settle();
  return (await session.call("getAppearance", {})).appearance;
}

async function setDark(isDark: boolean, { session }: FlowRun): Promise<void> {
  await session.settle();
  await session.call("setAppearance", { appearance: isDark ? "dark" : "light" });
}

const assertAppearance = (wanted: Appearance) => async (_options: unknown, run: FlowRun) => {
  const actual = await appearanceOf(run);
  if (actual !== wanted)
    throw commandFailed(`Assertion is false: the device is in ${actual} mode, not ${wanted} mode.`);
};

type DeviceCommand =
  | "setLocation"
  | "travel"
  | "setOrientation"
  | "addMedia"
  | `${"set" | "toggle"}${"Airplane" | "Dark"}Mode`
  | `assert${"Dark" | "Light"}Mode`;

export const deviceCommands: Handlers<DeviceCommand> = {
  async setLocation({ latitude, longitude }, { session }) {
    const place = { latitude: numberOf(latitude, "latitude"), longitude: numberOf(longitude, "longitude") };
    await session.settle();
    await session.call("setLocation", place);
  },

  async travel({ points: [first, ...rest], speed: given }, { session }) {
    if (!first) return;
    await session.settle();
    await session.call("setLocation", first);
    const speed = Math.min(given * TRAVEL_HASTE, MAX_SPEED);
    let from = first;
    for (const to of rest) {
      if (to.latitude === from.latitude && to.longitude === from.longitude) continue;
      let leg = await session.call("followRoute", { waypoints: [from, to], speed, intervalMs: POSITION_MS });
      while (leg.state === "moving") {
        const remainingMs = (1000 * ((leg.distance ?? 0) - (leg.travelled ?? 0))) / speed;
        await setTimeout(Math.min(remainingMs + POSITION_MS, 60_000), undefined, { signal: session.signal });
        leg = await session.call("getLocation", {});
      }
      if (leg.problem) throw commandFailed(`The journey stopped early: ${leg.problem}`);
      from = to;
    }
  },

  async setOrientation({ orientation }, { session }) {
    const name = nameMeantBy(orientation, ORIENTATIONS);
    if (!name) throw commandFailed(`${JSON.stringify(orientation)} is none of ${ORIENTATIONS.join(", ")}.`);
    await session.settle();
    const turn = () => session.call("rotate", { orientation: TURNS[name] });
    const refusal = await session.tolerating(["action_failed"], turn);
    if (refusal) session.warn(refusal.message);
  },

  addMedia: ({ files }, { session }, { place }) =>
    session.call("addMedia", { paths: files.map((file) => resolve(dirname(place.file), file)) }),

  setAirplaneMode: ({ value }, run) => setAirplaneMode(value === "enabled" ? "on" : "off", run),
  toggleAirplaneMode: (_options, run) => setAirplaneMode("toggle", run),
  setDarkMode: ({ value }, run) => setDark(value === "enabled", run),
  toggleDarkMode: async (_options, run) => setDark((await appearanceOf(run)) === "light", run),
  assertDarkMode: assertAppearance("dark"),
  assertLightMode: assertAppearance("light"),
};

import { HandsetError } from "../../../../protocol/errors.js";
import type { Coordinates } from "../../../../protocol/models/device-state.js";
import type { StateOperations } from "../../operations/state.js";
import { type Command, inTurn, sh } from "../adb/command.js";
import type { Target } from "../target.js";
import { isNoted, runUndoScript } from "../undo-scripts.js";

/** An emulator's receiver always has a position, and this is where a new AVD is. */
const NEW_AVD_POSITION = { latitude: 37.4219983, longitude: -122.084 };

const LOCATION_UNDO = "location";
const PROVIDERS = ["gps", "network", "fused"];

/** Never with an exponent. */
const degrees = (value: number) => value.toFixed(7);

const forEachProvider = (verb: string, ...rest: string[]): Command =>
  inTurn(PROVIDERS.map((provider) => sh`cmd location providers ${verb} ${provider} ${rest}`));

/** Denied, as it is by default, the providers' commands throw. It is the caller's, who is root after `adb root`. */
const mockPermission = (mode: string) => sh`appops set "$(id -u)" android:mock_location ${mode}`;

type LocationOperations = Pick<StateOperations, "setLocation" | "clearLocation">;

function byConsole({ console }: Target): LocationOperations {
  const fix = ({ latitude, longitude }: Coordinates) => ["geo", "fix", degrees(longitude), degrees(latitude)];
  return {
    setLocation: async (coordinates, ctx) => void (await console(fix(coordinates), ctx)),
    clearLocation: async (ctx) => void (await console(fix(NEW_AVD_POSITION), ctx)),
  };
}

/** Test providers stand in for the real ones until they are removed. Apps can tell that their positions are mocked. */
function byTestProviders({ link, undoScripts }: Target): LocationOperations {
  return {
    async setLocation({ latitude, longitude }, ctx) {
      const place = forEachProvider(
        "set-test-provider-location",
        "--location",
        `${degrees(latitude)},${degrees(longitude)}`,
      );
      const undo = inTurn([mockPermission("allow"), forEachProvider("remove-test-provider"), mockPermission("deny")]);
      const begin = inTurn([
        mockPermission("allow"),
        undoScripts.note(LOCATION_UNDO, sh`echo ${undo.toString()}`),
        forEachProvider("add-test-provider"),
        forEachProvider("set-test-provider-enabled", "true"),
      ]);
      // A reboot removes the providers and leaves the undo script.
      const set = sh`{ ${isNoted(LOCATION_UNDO)} && ${place}; } 2>/dev/null || { ${begin} && ${place}; }`;
      const output = await link.check("Setting the location", sh`cmd location is-location-enabled; ${set}`, ctx);
      if (!/^false$/m.test(output)) return;
      const message = "Location is switched off on the device, so no app gets the position. Switch it on in Settings.";
      throw new HandsetError("action_failed", message);
    },

    async clearLocation(ctx) {
      await link.check("Clearing the location", runUndoScript(LOCATION_UNDO), ctx);
    },
  };
}

export function locationOperations(target: Target): LocationOperations {
  return target.hasConsole ? byConsole(target) : byTestProviders(target);
}

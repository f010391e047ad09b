import { HandsetError } from "../../../protocol/errors.js";
import type { locationTools } from "../../../protocol/tools/location.js";
import type { Core, Feature } from "../../core.js";
import type { Operations } from "../../drivers/operations.js";
import { inTurns } from "../../turns.js";
import { ReadingThread } from "../../worker/index.js";
import type { DeviceCall } from "../call.js";
import { courseThrough, straightCourse } from "./course.js";
import { Navigator, type Pace } from "./navigator.js";

/** Metres a second: about 5, 20 and 50 km/h. */
const SPEEDS = { walk: 1.4, cycle: 5.5, drive: 13.9 };

function paceOf({ speed, jitter, intervalMs }: Omit<Pace, "speed"> & { speed: number | keyof typeof SPEEDS }): Pace {
  return { speed: typeof speed === "number" ? speed : SPEEDS[speed], jitter, intervalMs };
}

export function createLocationTools(core: Core): Feature<typeof locationTools> {
  const navigators = new WeakMap<Operations, Navigator>();
  const worker = new ReadingThread();

  /** Acts on the device's location, and answers with how that stands afterwards. */
  async function steer({ device, info }: DeviceCall, act?: (navigator: Navigator) => unknown) {
    const navigator = navigators.get(device) ?? new Navigator(core, info.deviceId, device);
    navigators.set(device, navigator);
    await act?.(navigator);
    return { ...navigator.describe(), deviceId: info.deviceId };
  }

  return {
    tools: {
      setLocation: ({ latitude, longitude }, call) =>
        steer(call, (navigator) => navigator.set({ latitude, longitude }, call)),

      clearLocation: (_args, call) => steer(call, (navigator) => navigator.clear(call.ctx)),

      getLocation: (_args, call) => steer(call),

      moveLocation: ({ from, heading, distance, ...pace }, call) =>
        steer(call, (navigator) => {
          const start = from ?? navigator.position;
          if (start) return navigator.travel(straightCourse(start, heading, distance), paceOf(pace), call);
          const message = `${call.info.name} has no location to move from. Set one first, or give from.`;
          throw new HandsetError("invalid_params", message);
        }),

      async followRoute({ waypoints = [], path, loop, ...pace }, call) {
        const points = path ? await worker.run("gpx", path, call.ctx.signal) : waypoints;
        const course = await inTurns(courseThrough(points, loop), call.ctx.signal);
        return steer(call, (navigator) => navigator.travel(course, paceOf(pace), call));
      },

      controlRoute: ({ action }, call) =>
        steer(call, (navigator) => (action === "resume" ? navigator.resume(call) : navigator[action]())),
    },
  };
}

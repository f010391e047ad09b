import { HandsetError } from "../../../protocol/errors.js";
import type { locationTools } from "../../../protocol/tools/location.js";
import type { DeviceCall } from "../../calls/call.js";
import type { Core, Feature } from "../../calls/core.js";
import { courseThrough, straightCourse } from "../../location/course.js";
import type { locationJobs } from "../../location/reading-jobs.js";
import { type Pace, type SimulatedLocation, SimulatedLocations } from "../../location/simulated-location.js";
import { ReadingThread } from "../../runtime/reading-thread.js";
import { inTurns } from "../../runtime/turns.js";

/** Metres a second: about 5, 20 and 50 km/h. */
const SPEEDS = { walk: 1.4, cycle: 5.5, drive: 13.9 };

function paceOf({ speed, jitter, intervalMs }: Omit<Pace, "speed"> & { speed: number | keyof typeof SPEEDS }): Pace {
  return { speed: typeof speed === "number" ? speed : SPEEDS[speed], jitter, intervalMs };
}

export function createLocationTools(core: Core): Feature<typeof locationTools> {
  const locations = new SimulatedLocations(core);
  const worker = new ReadingThread<typeof locationJobs>();

  /** Acts on the device's location, and answers with how that stands afterwards. */
  async function withLocation({ device, info }: DeviceCall, act?: (location: SimulatedLocation) => unknown) {
    const location = locations.of(info.deviceId, device);
    await act?.(location);
    return { ...location.describe(), deviceId: info.deviceId };
  }

  return {
    tools: {
      setLocation: ({ latitude, longitude }, call) =>
        withLocation(call, (location) => location.set({ latitude, longitude }, call)),

      clearLocation: (_args, call) => withLocation(call, (location) => location.clear(call)),

      getLocation: (_args, call) => withLocation(call),

      moveLocation: ({ from, heading, distance, ...pace }, call) =>
        withLocation(call, (location) => {
          const start = from ?? location.position;
          if (start) return location.travel(straightCourse(start, heading, distance), paceOf(pace), call);
          const message = `${call.info.name} has no location to move from. Set one first, or give from.`;
          throw new HandsetError("invalid_params", message);
        }),

      async followRoute({ waypoints = [], path, loop, ...pace }, call) {
        const points = path ? await worker.run("gpx", path, call.ctx.signal) : waypoints;
        const course = await inTurns(courseThrough(points, loop), call.ctx.signal);
        return withLocation(call, (location) => location.travel(course, paceOf(pace), call));
      },

      controlRoute: ({ action }, call) =>
        withLocation(call, (location) => (action === "resume" ? location.resume(call) : location[action]())),
    },
  };
}

// Devices that play the app, each kind behind a daemon of its own.
import type { MotionSettings, ReceivedInput } from "../../../protocol/virtual-app.js";
import { startAndroidRig } from "../../rig/android/index.js";
import { startDaemon } from "../../rig/daemon.js";
import { startIosRig } from "../../rig/ios/index.js";
import type { Bench } from "../report.js";
import { app } from "./app.js";

export interface Pool {
  daemon: Awaited<ReturnType<typeof startDaemon>>;
  density(platform: string): number;
  setMotion(deviceId: string, motion: MotionSettings): Promise<unknown>;
  received(deviceId: string): Promise<ReceivedInput[]>;
}

type Start = (own: Bench["own"], devices: number, bin?: string) => Promise<Pool>;

const android =
  (fastPath: boolean): Start =>
  async (own, devices, bin) => {
    const rig = own(await startAndroidRig({ app, devices, fastPath }));
    const { screen } = await rig.state(rig.deviceId);
    return {
      daemon: own(await startDaemon({ env: rig.env, config: rig.config, bin })),
      density: () => screen.density,
      setMotion: (deviceId, motion) => rig.play(deviceId, "apps.setMotion", motion),
      received: rig.received,
    };
  };

export const POOLS: Record<string, Start> = {
  android: android(true),
  "android-shell": android(false),

  async ios(own, devices, bin) {
    const rig = own(await startIosRig({ app, devices }));
    const daemon = own(await startDaemon({ env: rig.env, config: rig.config, bin }));
    return { daemon, density: () => 1, setMotion: rig.setMotion, received: rig.received };
  },

  async virtual(own, devices, bin) {
    const daemon = own(await startDaemon({ app, virtual: devices, bin }));
    return {
      daemon,
      density: (platform) => (platform === "android" ? 2 : 1),
      setMotion: (deviceId, motion) => daemon.call("virtual/setMotion", { deviceId, motion }),
      received: async (deviceId) => (await daemon.call("virtual/received", { deviceId })).inputs,
    };
  },
};

import { once } from "node:events";
import { connect } from "node:net";
import { INSTALL_COMPANION } from "../../../../host/toolchains/xcode.js";
import { HandsetError, messageOf } from "../../../../protocol/errors.js";
import type { StatusBar } from "../../../../protocol/models/device-state.js";
import type { Context } from "../../../runtime/context.js";
import type { NetworkOperations } from "../../operations/network.js";
import type { StateOperations } from "../../operations/state.js";
import { apnsPayload, type CompanionState, refuseAndroidPermissions } from "../idb/state.js";
import { requireInstalled } from "./apps.js";
import { simctlBiometric } from "./biometric.js";
import type { ListedSimulator } from "./listing.js";
import { simctlLocale } from "./locale.js";
import { sharedNetwork } from "./network.js";
import { type SimulatorRef, simctlFailure } from "./simctl.js";

/** Signal bars show only while their kind of network is active. */
function statusBarFlags(overrides: StatusBar): string[] {
  const { wifiBars, cellularBars } = overrides;
  const flags = {
    ...overrides,
    ...(wifiBars !== undefined && { dataNetwork: "wifi", wifiMode: "active" }),
    ...(cellularBars !== undefined && { cellularMode: "active" }),
  };
  return Object.entries(flags).flatMap(([name, value]) => (value === undefined ? [] : [`--${name}`, String(value)]));
}

/** The state of a simulator of this Mac. `companion` gives a companion's ways, if one is installed. */
export function simctlState(
  simulator: SimulatorRef & { listed: ListedSimulator },
  companion: () => CompanionState | undefined,
): Omit<StateOperations, "replaceContacts" | "memoryWarning" | "focusWindow"> & Partial<NetworkOperations> {
  const { simctl, udid, listed } = simulator;

  /** simctl exits with 0 also when it has refused the value. */
  async function setInterface(option: string, value: string, ctx: Context): Promise<void> {
    await simctl.run(["ui", udid, option, value], ctx);
    const now = (await simctl.run(["ui", udid, option], ctx)).trim();
    if (now.toLowerCase() === value) return;
    const message = `The simulator's ${option} is "${now}" after it was set to ${value}. Its iOS may be too old for that.`;
    throw new HandsetError("action_failed", message);
  }

  return {
    ...simctlBiometric(simulator),
    ...simctlLocale(simulator),
    ...sharedNetwork,

    async describe(ctx) {
      const described = await companion()?.describe(ctx);
      const { deviceTypeIdentifier: deviceType, dataPath } = listed;
      return { ...described, properties: { udid, ...(deviceType && { deviceType }), ...(dataPath && { dataPath }) } };
    },

    async setPermission(change, ctx) {
      refuseAndroidPermissions(change);
      const { appId, action, permissions } = change;
      if (permissions.includes("notifications")) {
        const other = companion();
        if (!other)
          throw new HandsetError(
            "unsupported",
            `Only idb_companion can allow notifications. Install it with \`${INSTALL_COMPANION}\`.`,
          );
        await other.setPermission({ appId, action, permissions: ["notifications"] }, ctx);
      } else await requireInstalled(simulator, appId, ctx);
      for (const service of permissions.filter((name) => name !== "notifications")) {
        // Unconfirmed: its help does not list `camera`, but AutoMobile saw that change a simulator's privacy database.
        await simctl.run(["privacy", udid, action, service, appId], ctx);
      }
    },

    async addMedia(paths, ctx) {
      await simctl.run(["addmedia", udid, ...paths], ctx);
    },

    async pushNotification(notification, ctx) {
      const { appId } = notification;
      const result = await simctl.attempt(["push", udid, appId, "-"], ctx, { input: apnsPayload(notification) });
      if (result.exitCode === 0) return;
      await requireInstalled(simulator, appId, ctx);
      throw simctlFailure("push", result);
    },

    async readAppearance(ctx) {
      const said = (await simctl.run(["ui", udid, "appearance"], ctx)).trim();
      if (said === "light" || said === "dark") return said;
      throw new HandsetError("action_failed", `The simulator's appearance is "${said}". Check that it has booted.`);
    },

    setAppearance: (appearance, ctx) => setInterface("appearance", appearance, ctx),
    setTextSize: (size, ctx) => setInterface("content_size", size, ctx),

    async setStatusBar(overrides, ctx) {
      await simctl.run(
        ["status_bar", udid, ...(overrides ? ["override", ...statusBarFlags(overrides)] : ["clear"])],
        ctx,
      );
    },

    async clearKeychain(ctx) {
      await simctl.run(["keychain", udid, "reset"], ctx);
    },

    async setLocation(coordinates, ctx) {
      // A route sets one every second: a companion needs no new process for that, nor Xcode 14.
      const other = companion();
      if (other) return other.setLocation(coordinates, ctx);
      // Fixed notation, since a small number would otherwise have an exponent.
      const place = `${coordinates.latitude.toFixed(8)},${coordinates.longitude.toFixed(8)}`;
      await simctl.run(["location", udid, "set", place], ctx);
    },

    async clearLocation(ctx) {
      await simctl.run(["location", udid, "clear"], ctx);
    },

    // A simulator has no network of its own: its ports are the Mac's.
    async connectPort(port, { signal }) {
      const socket = connect({ host: "localhost", port, allowHalfOpen: true, autoSelectFamily: true });
      try {
        await once(socket, "connect", { signal });
        return socket;
      } catch (error) {
        socket.destroy();
        signal.throwIfAborted();
        const message = `Nothing in the simulator listens on port ${port} (${messageOf(error) || "refused"}). Start the app's server first.`;
        throw new HandsetError("action_failed", message);
      }
    },
  };
}

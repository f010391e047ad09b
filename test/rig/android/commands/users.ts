import type { FakeDevice } from "../device.js";
import type { DeviceCommand, Io } from "../shims.js";

/** The user who is signed in, and whose apps the device plays. */
export const currentUser = ({ setup }: FakeDevice) => setup.user ?? 0;

/** A command that begins with an optional `--user N`, and without it acts on user 0, whoever is signed in. */
export const forUser =
  (command: (args: string[], io: Io, user: number) => ReturnType<DeviceCommand>): DeviceCommand =>
  (args, io) =>
    args[0] === "--user" ? command(args.slice(2), io, Number(args[1])) : command(args, io, 0);

export const userCommands: Record<string, DeviceCommand> = {
  "am get-current-user": (_args, { device, out }) => out(`${currentUser(device)}\n`),

  "am get-started-user-state": (_args, { device, out }) =>
    out(device.faults.lockedSinceBoot ? "RUNNING_LOCKED\n" : "RUNNING_UNLOCKED\n"),

  id: (_args, { device, out }) => out(device.setup.rooted ? "0\n" : "2000\n"),
};

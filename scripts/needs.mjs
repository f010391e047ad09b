// The outside programs that the tests need.
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

/**
 * Each with its package for apt and for Homebrew. `rather` names other programs that serve, and are preferred. The suites
 * that need a `heavy` one run in `npm run test:all`, and not in `npm test`.
 */
export const NEEDS = [
  { program: "adb", apt: "adb", brew: "android-platform-tools", heavy: true },
  {
    program: "chromium",
    apt: "chromium",
    // Homebrew has disabled its Chromium, and Chromium's own builds cannot play H.264.
    brew: "google-chrome",
    heavy: true,
    rather: ["google-chrome", "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome"],
  },
  { program: "ffmpeg", apt: "ffmpeg", brew: "ffmpeg", heavy: true },
  { program: "idevice_id", apt: "libimobiledevice-utils", brew: "libimobiledevice", heavy: true },
  { program: "nats-server", apt: "nats-server", brew: "nats-server", heavy: true },
  {
    program: "MiniBrowser",
    apt: "libwebkit2gtk-4.1-0",
    linuxOnly: true,
    heavy: true,
    rather: ["x86_64", "aarch64"].map((cpu) => `/usr/lib/${cpu}-linux-gnu/webkit2gtk-4.1/MiniBrowser`),
  },
  { program: "Xvfb", apt: "xvfb", linuxOnly: true, heavy: true },
  { program: "mksh", apt: "mksh", brew: "mksh", heavy: true },
  { program: "toybox", apt: "toybox", linuxOnly: true, heavy: true },
  { program: "usbmuxd", apt: "usbmuxd", linuxOnly: true, heavy: true },
  { program: "unshare", apt: "util-linux", linuxOnly: true },
  { program: "perl", apt: "perl-base", brew: "perl" },
  { program: "ps", apt: "procps" },
  { program: "zsh", apt: "zsh", brew: "zsh" },
  { program: "fish", apt: "fish", brew: "fish" },
  { program: "python3", apt: "python3", brew: "python" },
];

const needOf = (program) => NEEDS.find((need) => need.program === program);

/** The path of a program, or of one that serves in its place. */
export function findNeeded(program) {
  const folders = [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin"];
  return [...(needOf(program)?.rather ?? []), program]
    .flatMap((name) => (name.startsWith("/") ? name : folders.map((folder) => join(folder, name))))
    .find((path) => existsSync(path));
}

/** Whether this system can have the program at all. */
export const isAvailableHere = (program) => process.platform === "linux" || !needOf(program)?.linuxOnly;

export const isHeavy = (program) => needOf(program)?.heavy === true;

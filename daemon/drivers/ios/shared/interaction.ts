import { type Context, onAbort } from "../../../runtime/context.js";
import type { Launch, Terminal } from "../../operations/apps.js";
import type { Operations } from "../../operations.js";
import { gestureOperations } from "../input/gestures.js";
import { type TypingSetup, textOperations } from "../input/text.js";
import { Foreground } from "../screen/foreground.js";
import { ScreenReader } from "../screen/reader.js";
import { screenshot } from "../screen/screenshot.js";
import { type AppBackend, type AppObserver, appOperations } from "./apps.js";

export interface AppConsole {
  pid: number | undefined;
  terminal: Terminal;
}

export interface Interaction extends Omit<TypingSetup, "reader"> {
  apps: AppBackend;
  /** Starts the app anew, and ends it when the context aborts. */
  openConsole(launch: Launch, ctx: Context): Promise<AppConsole>;
  /** The device type, or failing that the name. */
  model: string;
  /** Another reader of the same screen. */
  alsoTell?: AppObserver;
}

/** Screen, input and apps, wired to each other: the same for a simulator of this Mac and a remote one. */
export function interaction({ apps, openConsole, model, alsoTell, ...typing }: Interaction) {
  const { companion } = typing;
  const foreground = new Foreground(apps);
  const reader = new ScreenReader(companion, foreground, /iPad/i.test(model));
  const observer: AppObserver = {
    launched(appId, pid) {
      foreground.launched(appId, pid);
      alsoTell?.launched(appId, pid);
      reader.poses.distrust();
    },
    stopping(appId) {
      foreground.unwatch(appId);
      alsoTell?.stopping(appId);
      reader.poses.distrust();
    },
    leaving() {
      alsoTell?.leaving();
      reader.poses.distrust();
    },
    installed(appId) {
      observer.stopping(appId);
      foreground.forgetNames();
    },
  };
  const operations = {
    ...appOperations(apps, observer),
    ...gestureOperations(companion, reader, observer),
    ...textOperations({ ...typing, reader }),
    async launchConsole(launch, ctx) {
      observer.stopping(launch.appId);
      const { pid, terminal } = await openConsole(launch, ctx);
      observer.launched(launch.appId, pid);
      onAbort(ctx.signal, () => observer.stopping(launch.appId));
      return terminal;
    },
    readScreen: (options, ctx) => reader.read(options, ctx),
    hitTest: (point, ctx) => reader.hitTest(point, ctx),
    screenshot: (ctx) => screenshot(companion, reader.poses, ctx),
    async foregroundApp(ctx) {
      const appId = await foreground.identify(await reader.application(ctx), ctx);
      return appId === undefined ? undefined : { appId };
    },
  } satisfies Partial<Operations>;
  return { operations, forgetHolder: () => foreground.unwatch() };
}

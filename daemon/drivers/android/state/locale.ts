import { HandsetError } from "../../../../protocol/errors.js";
import type { Context } from "../../../runtime/context.js";
import type { StateOperations } from "../../operations/state.js";
import { eventually } from "../../shared/eventually.js";
import { type Command, sh } from "../adb/command.js";
import { commandFailed, excerpt } from "../adb/link.js";
import { installedPaths, requireInstalled } from "../apps/packages.js";
import { FOR_CURRENT_USER } from "../apps/users.js";
import type { Target } from "../target.js";

const APP_LOCALES_API = 33;
const CHANGE_MS = 10_000;
/** An app of some emulator images, which sets the locale when it is told to. */
const CUSTOM_LOCALE = "com.android.customlocale2";

const tagsIn = (text: string) => text.split(",").filter((tag) => tag !== "" && tag !== "null");

export function localeOperations({ link, profile }: Target): Pick<StateOperations, "readLocale" | "setLocale"> {
  const hasAppLocales = profile.apiLevel >= APP_LOCALES_API;
  const refuse = (reason: string) =>
    new HandsetError(
      "unsupported",
      `${reason} ${hasAppLocales ? "Give appId, to set one app's language" : "Change the language in Settings"}.`,
    );

  async function ofApp(appId: string, ctx: Context): Promise<string[]> {
    if (!hasAppLocales) {
      throw new HandsetError("unsupported", "An app has a language of its own from Android 13. Leave out appId.");
    }
    const result = await link.shell(sh`cmd locale get-app-locales ${appId} ${FOR_CURRENT_USER}`, ctx);
    const tags = / are \[(.*)\]/.exec(result.stdout)?.[1];
    if (tags !== undefined) return tagsIn(tags);
    await requireInstalled(link, appId, ctx);
    throw commandFailed(`Reading the language of ${appId}`, result);
  }

  /** The list is set once somebody has chosen a language. Until then the properties tell. */
  async function ofDevice(ctx: Context): Promise<string[]> {
    const sources = sh`settings get system system_locales; getprop persist.sys.locale; getprop ro.product.locale`;
    const lines = (await link.check("Reading the language", sources, ctx)).split(/\r?\n/);
    return lines.map(tagsIn).find((tags) => tags.length > 0) ?? [];
  }

  /** The shell's own command is newer than the first Android 16, so the device is asked. */
  async function commandFor(tag: string, ctx: Context): Promise<Command> {
    const { stdout } = await link.shell(sh`cmd locale help`, ctx);
    if (stdout.includes("set-device-locale")) return sh`cmd locale set-device-locale ${tag}`;
    if ((await installedPaths(link, CUSTOM_LOCALE, ctx)).length === 0) {
      throw refuse("This Android has no command that sets the whole device's language.");
    }
    const extra = ["--es", "com.android.intent.extra.LOCALE", tag.replaceAll("-", "_")];
    return sh`am broadcast -a com.android.intent.action.SET_LOCALE ${extra} ${CUSTOM_LOCALE}`;
  }

  async function setOnDevice(tag: string, ctx: Context): Promise<void> {
    const before = await ofDevice(ctx);
    if (before[0] === tag) return;
    if (before.length > 1) throw refuse(`The device lists ${before.join(", ")}, and only one could be put back.`);
    const result = await link.shell(await commandFor(tag, ctx), ctx);
    if (result.stderr.includes("Invalid locale tag")) {
      const message = `Android does not offer ${tag}. Most need a region, as in fr-FR; \`handset shell cmd locale list-device-locales\` lists them.`;
      throw new HandsetError("invalid_params", message);
    }
    if (result.exitCode !== 0) throw commandFailed("Setting the language", result);
    if (await eventually(CHANGE_MS, ctx, async () => (await ofDevice(ctx))[0] === tag)) return;
    throw new HandsetError("action_failed", `The device's language did not become ${tag}. Change it in Settings.`);
  }

  const readLocale: StateOperations["readLocale"] = async ({ appId }, ctx) => ({
    languages: await (appId === undefined ? ofDevice(ctx) : ofApp(appId, ctx)),
  });

  return {
    readLocale,

    async setLocale({ appId, languages }, ctx) {
      if (appId === undefined) return languages[0] === undefined ? undefined : setOnDevice(languages[0], ctx);
      const list = languages.length > 0 ? ["--locales", languages.join()] : [];
      const set = sh`cmd locale set-app-locales ${appId} ${FOR_CURRENT_USER} ${list}`;
      // It exits 0 after a failure too.
      const { stdout, stderr } = await link.shell(set, ctx);
      if ((await ofApp(appId, ctx)).join() === languages.join()) return;
      const message = `${appId} kept its language (${excerpt(stderr, stdout)}). Change it in Settings.`;
      throw new HandsetError("action_failed", message);
    },
  };
}

import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { HandsetError } from "../../../../protocol/errors.js";
import type { Context } from "../../../runtime/context.js";
import type { LocaleSetting, StateOperations } from "../../operations/state.js";
import { isDictionary, parsePlist } from "../shared/plists.js";
import { dataContainer } from "./apps.js";
import type { SimulatorRef } from "./simctl.js";

const GLOBAL_DOMAIN = ".GlobalPreferences.plist";

const xmlString = (text: string) => `<string>${text.replace(/[&<>]/g, (mark) => `&#${mark.charCodeAt(0)};`)}</string>`;

/** Apple joins a script with a dash and the rest with underscores, as in zh-Hans_CN. Options follow an `@`. */
const appleLocaleOf = (tag: string) => tag.replace(/^[^@]*/, (id) => id.replace(/-(?![A-Z][a-z]{3})/g, "_"));

/** The simulator's language and region, or one app's. An app reads them as it starts. */
export function simctlLocale(simulator: SimulatorRef): Pick<StateOperations, "readLocale" | "setLocale"> {
  const { simctl, udid } = simulator;
  const defaults = (...args: string[]) => ["spawn", udid, "defaults", ...args];

  async function domainOf(appId: string | undefined, ctx: Context): Promise<string> {
    if (appId === undefined) return GLOBAL_DOMAIN;
    return join(await dataContainer(simulator, appId, ctx), "Library/Preferences", `${appId}.plist`);
  }

  async function read(domain: string, ctx: Context): Promise<LocaleSetting> {
    const root = await parsePlist(Buffer.from(await simctl.run(defaults("export", domain, "-"), ctx)));
    const { AppleLanguages, AppleLocale } = isDictionary(root) ? root : {};
    return {
      languages: Array.isArray(AppleLanguages) ? AppleLanguages.map(String) : [],
      formats:
        typeof AppleLocale === "string" ? AppleLocale.replace(/^[^@]*/, (id) => id.replaceAll("_", "-")) : undefined,
    };
  }

  return {
    readLocale: async ({ appId }, ctx) => read(await domainOf(appId, ctx), ctx),

    async setLocale({ appId, languages, formats }, ctx) {
      const domain = await domainOf(appId, ctx);
      const values = {
        AppleLanguages: languages.length > 0 && `<array>${languages.map(xmlString).join("")}</array>`,
        AppleLocale: formats && xmlString(appleLocaleOf(formats)),
      };
      for (const [key, xml] of Object.entries(values)) {
        if (xml) await simctl.run(defaults("write", domain, key, xml), ctx);
        // It fails when there is nothing to delete.
        else await simctl.attempt(defaults("delete", domain, key), ctx);
      }
      if (isDeepStrictEqual(await read(domain, ctx), { languages, formats })) return;
      throw new HandsetError("action_failed", "The simulator did not keep the language. Restart it, and try again.");
    },
  };
}

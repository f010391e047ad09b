import type { stateTools } from "../../../protocol/tools/state.js";
import type { ToolHandlers } from "../../calls/call.js";
import type { Core } from "../../calls/core.js";
import type { LocaleSetting } from "../../drivers/operations/state.js";

function answerFor({ languages, formats }: LocaleSetting, appId: string | undefined) {
  const [locale] = languages;
  const unset = appId ? `${appId} follows the device's language` : "The device has its default language";
  const region = formats && formats !== locale ? `, with the formats of ${formats}` : "";
  const message = locale ? `The language of ${appId ?? "the device"} is ${locale}${region}` : unset;
  return { message, locale, languages, appId };
}

export function localeHandlers({ pool }: Core): Pick<ToolHandlers<typeof stateTools>, "getLocale" | "setLocale"> {
  return {
    getLocale: async ({ appId }, { device, ctx }) => answerFor(await device.readLocale({ appId }, ctx), appId),

    async setLocale({ locale, appId }, call) {
      const { device, ctx } = call;
      const languages = locale ? Intl.getCanonicalLocales(locale.replaceAll("_", "-")) : [];
      const wanted = { languages, formats: languages[0] };
      const before = await device.readLocale({ appId }, ctx);
      await pool.undoLog.change(call, `language of ${appId ?? "the device"}`, ["setLocale", { ...before, appId }], () =>
        device.setLocale({ ...wanted, appId }, ctx),
      );
      const answer = answerFor(wanted, appId);
      return { ...answer, message: `${answer.message}. An app that is running may need a restart` };
    },
  };
}

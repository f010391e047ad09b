import { logLevel } from "../../../protocol/models/diagnostics.js";
import type { webTools } from "../../../protocol/tools/web.js";
import { attended } from "../../calls/attended.js";
import type { DeviceCall } from "../../calls/call.js";
import type { Core, Feature } from "../../calls/core.js";
import { Secrets } from "../../history/secrets.js";
import { maskMessage, maskRequest, maskWebText, withoutHeaders } from "../../history/web-secrets.js";
import { screenStateOf } from "../../targeting/reading.js";
import { connect, send } from "./connections.js";

const contains = (whole: string, part = "") => whole.toLowerCase().includes(part.toLowerCase());

function newest<Entry>(entries: readonly Entry[], tail: number, problems: string[]) {
  const omitted = Math.max(0, entries.length - tail);
  return { entries: entries.slice(omitted), omitted, warnings: problems.length > 0 ? problems : undefined };
}

export function createWebTools(core: Core): Feature<typeof webTools> {
  function secretsOf({ info }: DeviceCall): Secrets {
    const secrets = new Secrets();
    secrets.include(core.secrets.of(info.deviceId));
    return secrets;
  }

  return {
    tools: {
      async webPages(_args, call) {
        const secrets = secretsOf(call);
        const pages = await call.device.listWebPages(call.ctx);
        const mask = (text: string) => maskWebText(text, secrets);
        return { pages: pages.map((page) => ({ ...page, title: mask(page.title), url: mask(page.url) })) };
      },

      async webEval({ expression, page, wait }, call) {
        screenStateOf(call).refs.disturb();
        const evaluated = await call.device.evaluateInWebPage({ expression, page, waitMs: wait }, call.ctx);
        // A history keeps the message, so the value stays out of it.
        return { message: `Evaluated in page ${evaluated.page}`, ...evaluated };
      },

      async webConsole({ page, text, tail, level = "verbose", unmasked }, call) {
        const { messages, dropped, problems } = await call.device.readWebActivity({ page, discover: true }, call.ctx);
        const levels = logLevel.options.slice(logLevel.options.indexOf(level));
        const secrets = secretsOf(call);
        const matching = messages
          .map((message) => (unmasked ? message : maskMessage(message, secrets)))
          .filter((message) => levels.includes(message.level) && contains(message.text, text));
        const { entries, ...rest } = newest(matching, tail, problems);
        return { messages: entries, dropped: dropped.messages, ...rest };
      },

      async webNetwork({ page, text, tail, failed, headers, unmasked }, call) {
        const { requests, dropped, problems } = await call.device.readWebActivity({ page, discover: true }, call.ctx);
        const secrets = secretsOf(call);
        const matching = requests
          .map((request) => (unmasked ? request : maskRequest(headers ? request : withoutHeaders(request), secrets)))
          .filter((request) => (request.failed || !failed) && contains(request.url, text));
        const { entries, ...rest } = newest(matching, tail, problems);
        return { requests: entries, dropped: dropped.requests, ...rest };
      },

      async webConnect({ page }, call) {
        await attended(call, (ctx) => connect(page, call, ctx));
        return { message: `Page ${page} closed the connection` };
      },

      async webSend({ connectionId, messages }, call) {
        await send(connectionId, messages, call);
        return {};
      },
    },
  };
}

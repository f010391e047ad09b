import type { WebPage } from "../../../protocol/models/web.js";

export const PAGE_PATH = "/devtools/page/";

/** One entry of `/json`, with the fields of both Chrome and ios-webkit-debug-proxy. */
export function entryOf({ page, title, url, appId = "", engine }: WebPage, host: string) {
  const address = `${host}${PAGE_PATH}${encodeURIComponent(page)}`;
  return {
    id: page,
    type: "page",
    title,
    url,
    description: "",
    appId,
    faviconUrl: "",
    thumbnailUrl: "",
    // Chrome's DevTools cannot speak to WebKit.
    devtoolsFrontendUrl: engine === "chrome" ? `devtools://devtools/bundled/inspector.html?ws=${address}` : "",
    webSocketDebuggerUrl: `ws://${address}`,
  };
}

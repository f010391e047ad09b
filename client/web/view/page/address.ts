import { useEffect, useState } from "preact/hooks";

/** One of the server's paths, with the token that this page was opened with. */
export function urlOf(name: string, query: Record<string, string> = {}): URL {
  const url = new URL(name, location.href);
  const token = new URLSearchParams(location.search).get("token") ?? "";
  url.search = new URLSearchParams({ ...query, token }).toString();
  return url;
}

export function openSocket(name: string, query?: Record<string, string>): WebSocket {
  const socket = new WebSocket(urlOf(name, query).href.replace(/^http/, "ws"));
  socket.binaryType = "arraybuffer";
  return socket;
}

export const deviceHref = (deviceId: string) => `#${new URLSearchParams({ device: deviceId })}`;

export const SESSIONS_HREF = "#sessions";

/** Which page is shown: that of a device, the sessions, or else the overview. */
export function useShownPage(): { deviceId: string | null; showsSessions: boolean } {
  const [hash, setHash] = useState(location.hash);
  useEffect(() => {
    const follow = () => setHash(location.hash);
    addEventListener("hashchange", follow);
    follow();
    return () => removeEventListener("hashchange", follow);
  }, []);
  return { deviceId: new URLSearchParams(hash.slice(1)).get("device"), showsSessions: hash === SESSIONS_HREF };
}

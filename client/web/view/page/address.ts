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

/** The device whose page is shown, or null for the overview. */
export function useShownDevice(): string | null {
  const [hash, setHash] = useState(location.hash);
  useEffect(() => {
    const follow = () => setHash(location.hash);
    addEventListener("hashchange", follow);
    follow();
    return () => removeEventListener("hashchange", follow);
  }, []);
  return new URLSearchParams(hash.slice(1)).get("device");
}

import { afterAll, beforeAll, beforeEach, expect } from "vitest";
import type { Element, Screen } from "../../protocol/models/screen.js";
import { startDaemon } from "./daemon.js";

export const box = (left: number, top: number, right: number, bottom: number) => ({ left, top, right, bottom });

export function element(role: Element["role"], bounds, facts = {}, children: Element[] = []): Element {
  return { role, className: role, bounds, ...facts, children };
}
export const text = (words: string, bounds, facts = {}) => element("text", bounds, { text: words, ...facts });
export const button = (label: string | undefined, bounds, facts = {}) =>
  element("button", bounds, { label, clickable: true, ...facts });
export const list = (bounds, children: Element[]) => element("list", bounds, { scrollable: true }, children);

export function screenOf(children: Element[], facts = {}): Screen {
  const roots = [element("group", box(0, 0, 400, 800), {}, children)];
  return { width: 400, height: 800, rotation: 0, appId: "dev.test", roots, ...facts };
}

/** The ref on the one line of an outline that ends with these words. */
export function refIn(outline: string, words: string): string {
  const lines = outline.split("\n").filter((line) => line.includes(`: ${words} | `) || line.endsWith(`: ${words}`));
  expect(lines, outline).toHaveLength(1);
  return /e\d+/.exec(lines[0])[0];
}

/** Each screen of an app opens by the link `test://<its name>`. */
export function appOf(screens: Record<string, object>, rest = {}) {
  const links = Object.fromEntries(Object.keys(screens).map((name) => [`test://${name}`, { reset: name }]));
  return { appId: "dev.test", screens, links, ...rest };
}

/** One daemon for a file's tests. Each test begins with the app freshly launched. */
export function useDevice({
  app = undefined,
  deviceId = "virtual-2",
  appId = app?.appId ?? "dev.handset.sample",
} = {}) {
  const phone = {
    daemon: undefined,
    tool: (name: string, args = {}, envelope = {}) => phone.daemon.tool(name, { deviceId, ...args }, envelope),
    /** A call that must succeed. */
    async must(name: string, args = {}) {
      const result = await phone.tool(name, args);
      expect(result.error).toBeUndefined();
      return result;
    },
    outline: async () => (await phone.must("snapshot")).outline,
    /** What the device was sent since this was last asked. */
    received: () => phone.daemon.call("virtual/received", { deviceId, clear: true }),
    /** Reads the screen once, as a caller does before acting, and forgets what the device was sent. */
    async look() {
      await phone.outline();
      await phone.received();
    },
    inject: (fault) => phone.daemon.call("virtual/inject", { deviceId, fault }),
    async open(url: string) {
      await phone.must("openLink", { url: url.includes(":") ? url : `test://${url}` });
      await phone.received();
    },
    async withFlag(key: string, work: () => Promise<void>) {
      await phone.daemon.call("ide/setFeatureFlag", { key, enabled: true });
      await work().finally(() => phone.daemon.call("ide/setFeatureFlag", { key, enabled: false }));
    },
  };
  beforeAll(async () => {
    phone.daemon = await startDaemon({ virtual: 2, app });
  });
  afterAll(() => phone.daemon?.stop());
  beforeEach(async () => {
    await phone.daemon.call("virtual/restore", { deviceId });
    await phone.must("launchApp", { appId, coldBoot: true });
    await phone.received();
  });
  return phone;
}

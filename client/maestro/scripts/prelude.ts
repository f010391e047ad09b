/**
 * Runs in QuickJS before a flow's first script. It is given `host(kind, json)` and the platform, sets up Maestro's
 * globals, and gives the function that evaluates a script. `evaluate` is made apart so that a script sees no local here.
 */
export const PRELUDE = `(evaluate => (host, platform) => {
  "use strict";
  const { parse, stringify } = JSON;
  const ask = (kind, ...args) => parse(host(kind, stringify(args)));
  const show = (value) => {
    if (typeof value !== "object" || value === null || value instanceof Error || value instanceof Date) return String(value);
    try { return stringify(value) ?? String(value); } catch { return String(value); }
  };
  const send = (method) => (url, params) => ask("http", String(url), { ...params, method: method ?? params?.method ?? "GET" });
  const log = (...values) => void host("log", values.map(show).join(" "));
  const provider = (name) => new Proxy({}, { get: (_, method) => (...args) => ask("faker", name, String(method), args) });
  const maestro = { platform };
  const permanent = {
    output: {},
    maestro,
    http: { get: send("GET"), post: send("POST"), put: send("PUT"), delete: send("DELETE"), request: send() },
    console: { log, info: log, debug: log, warn: log, error: log },
    faker: new Proxy({}, {
      get: (_, name) => (...args) => args.length > 0 ? ask("faker", "", String(name), args) : provider(String(name)),
    }),
    json: (text) => parse(text),
    relativePoint: (x, y) => Math.ceil(x * 100) + "%," + Math.ceil(y * 100) + "%",
  };
  for (const [name, value] of Object.entries(permanent)) Object.defineProperty(globalThis, name, { value, writable: true });
  // A name that nothing has defined is undefined, not an error.
  Object.setPrototypeOf(globalThis, new Proxy(Object.prototype, { has: () => true }));

  return (json) => {
    const { code, variables, copiedText } = parse(json);
    for (const name of Object.keys(globalThis)) delete globalThis[name];
    for (const [name, value] of Object.entries(variables)) {
      if (!Object.hasOwn(permanent, name)) Reflect.set(globalThis, name, value);
    }
    if (copiedText !== undefined) maestro.copiedText = copiedText;
    return show(evaluate(code));
  };
})(function () { "use strict"; return eval(arguments[0]); })`;

import { stringify } from "yaml";

export const APP = "dev.handset.sample";
export const launch = { tool: "launchApp", appId: APP, clearAppData: true };

export const signIn = (password = "handset") => [
  launch,
  { tool: "inputText", field: { elementId: "email" }, text: "ada@example.com" },
  { tool: "inputText", field: { elementId: "password" }, text: password, imeAction: "done" },
];

/** A step that holds its device until it is stopped. */
export const linger = { tool: "waitFor", text: "Never there", timeout: 120_000 };

export const planOf = (steps: object[], rest: object = {}) => stringify({ name: "test", ...rest, steps });

export const sessionsOf = async (daemon) =>
  (await daemon.call("daemon/listSessions")).sessions.map(({ sessionId }) => sessionId).sort();

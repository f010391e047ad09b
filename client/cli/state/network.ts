import type { Command } from "commander";
import { command } from "../frame/command.js";
import { toolCommand } from "../frame/tool-command.js";

export function addNetworkCommands(program: Command): void {
  const network = command(program, "network", "Take the device offline, set a proxy, or let it reach your server", [
    "handset network offline",
    "handset network reverse 8081",
  ]);
  toolCommand(network, "get", {
    tool: "getNetwork",
    summary: "Print the state of the device's network",
    examples: ["handset network get"],
  });
  for (const [name, summary] of Object.entries({
    offline: "Switch Wi-Fi and mobile data off",
    online: "Bring the device back online",
  })) {
    toolCommand(network, name, {
      tool: "setOffline",
      summary,
      examples: [`handset network ${name}`],
      flags: { offline: false },
      prepare: ({ args }) => ({ ...args, offline: name === "offline" }),
    });
  }
  toolCommand(network, "airplane <state>", {
    tool: "setAirplaneMode",
    summary: "Switch airplane mode",
    examples: ["handset network airplane on"],
  });
  toolCommand(network, "proxy [proxy]", {
    tool: "setProxy",
    summary: "Send HTTP traffic through a proxy, or clear that",
    examples: ["handset network proxy 10.0.2.2:8888", "handset network proxy --clear"],
  });
  toolCommand(network, "reverse <devicePort> [hostPort]", {
    tool: "reversePort",
    summary: "Let the device reach a server on this machine at localhost",
    examples: ["handset network reverse 8081  # Metro", "handset network reverse 8080 3000"],
  });
  toolCommand(network, "unreverse <devicePort>", {
    tool: "removeReversePort",
    summary: "End a reversed port",
    examples: ["handset network unreverse 8081"],
  });
}

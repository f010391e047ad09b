import { runCli } from "../client/cli/main.js";

void runCli(process.argv.slice(2), {
  run: async (options) => (await import("../daemon/main.js")).runDaemon(options),
  dryRun: async (plan, signal) => (await import("../daemon/main.js")).dryRun(plan, signal),
});

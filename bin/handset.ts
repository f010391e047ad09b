import { runCli } from "../client/cli/main.js";

void runCli(process.argv.slice(2), async (options) => (await import("../daemon/main.js")).runDaemon(options));

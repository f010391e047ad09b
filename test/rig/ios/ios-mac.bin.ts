// A Mac with simulators, behind a socket: the tools on PATH and the test's controls both connect to it.
import { readFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { loadApp } from "../../../daemon/drivers/virtual/app/index.js";
import { virtualApp } from "../../../protocol/virtual-app.js";
import { onMessage, post } from "./channel.js";
import { idbCompanion } from "./companion.js";
import { controls } from "./controls.js";
import { Exit, Invocation } from "./invocation.js";
import { Mac } from "./mac.js";
import { systemTools } from "./system-tools.js";
import { xcrun } from "./xcrun.js";

const [folder] = process.argv.slice(2);
const options = JSON.parse(readFileSync(join(folder, "options.json"), "utf8"));
const app = typeof options.app === "object" ? virtualApp.parse(options.app) : await loadApp(options.app);
const mac = new Mac(folder, options, [app]);
const programs = { xcrun, idb_companion: idbCompanion, ...systemTools };
const commands = controls(mac);

async function run(invocation: Invocation) {
  try {
    const output = await programs[invocation.program](mac, invocation);
    if (output) invocation.stdout(output);
    invocation.exit(0);
  } catch (error) {
    invocation.stderr(error instanceof Exit ? error.message : `${error.stack}\n`);
    invocation.exit(error instanceof Exit ? error.status : 70);
  }
}

async function control({ id, control: name, args }) {
  try {
    return { id, result: await commands[name](...args) };
  } catch (error) {
    return { id, error: error.stack };
  }
}

createServer((socket) => {
  let invocation: Invocation | undefined;
  socket.on("error", () => {});
  onMessage(socket, async (message) => {
    if (invocation) invocation.receive(message);
    else if (message.control) post(socket, await control(message));
    else {
      invocation = new Invocation(socket, message);
      await run(invocation);
    }
  });
}).listen(join(folder, "mac.sock"), () => {
  console.log(JSON.stringify({ deviceIds: commands.simulators(), controls: Object.keys(commands) }));
});

// It goes with the test that started it, and its tools go with it.
process.stdin.on("end", () => process.exit()).resume();

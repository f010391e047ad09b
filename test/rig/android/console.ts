import { createServer } from "node:net";
import { createInterface } from "node:readline";
import type { FakeDevice } from "./device.js";

const AT_REST = "0:9.77622:0.812349";
const WELCOME = "Android Console: type 'help' for a list of commands\r\n";

const askingForToken = (file: string) =>
  "Android Console: Authentication required\r\nAndroid Console: type 'auth <auth_token>' to authenticate\r\n" +
  `Android Console: you can find your <auth_token> in \r\n'${file}'\r\n`;

/** An emulator's console. */
export function createConsole(device: FakeDevice, kill: () => void) {
  const { avd, consoleToken, consoleTokenFile } = device.setup;
  let acceleration = AT_REST;

  /** By the words that start a line. Each gives the lines that come before OK. */
  const commands: Record<string, (rest: string) => string> = {
    "avd name": () => `${avd}\r\n`,
    "geo fix"(rest) {
      const [longitude, latitude] = rest.split(" ").map(Number);
      device.player.apps.location = { latitude, longitude };
      return "";
    },
    "finger touch"(finger) {
      device.fingerprint.touch(finger);
      return "";
    },
    "finger remove": () => "",
    "sensor get acceleration": () => `acceleration = ${acceleration}\r\n`,
    "sensor set acceleration"(value) {
      if (acceleration === AT_REST && value !== AT_REST) device.player.shake();
      acceleration = value;
      return "";
    },
  };

  return createServer({ noDelay: true }, (socket) => {
    let trusted = !consoleToken;
    socket.on("error", () => {});
    socket.write(`${trusted ? WELCOME : askingForToken(consoleTokenFile)}OK\r\n`);
    const lines = createInterface({ input: socket }).on("error", () => {});
    lines.on("line", (line) => {
      device.consoleLines.push(line);
      const name = Object.keys(commands).find((prefix) => line.startsWith(prefix));
      if (line === "quit") socket.end();
      else if (line.startsWith("auth ")) {
        trusted = line === `auth ${consoleToken}`;
        socket.write(trusted ? `${WELCOME}OK\r\n` : "KO: authentication token does not match\r\n");
      } else if (trusted && line === "kill") socket.end("OK: killing emulator, bye bye\r\nOK\r\n", kill);
      else if (trusted && name) socket.write(`${commands[name](line.slice(name.length).trim())}OK\r\n`);
      else socket.write("KO: unknown command, try 'help'\r\n");
    });
  });
}

import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { onTestFinished } from "vitest";
import { ServiceManager } from "./service-manager.js";

/** Hands its arguments to the test's process, since a shell starts far sooner than Node. Only it knows the key. */
const relay = (port: number, key: string) => `#!/bin/bash
exec 3<>/dev/tcp/127.0.0.1/${port}
IFS=$'\\t'
printf '%s\\t%s\\n' ${key} "$*" >&3
{ read -r status; read -r stdout; read -r stderr; } <&3
[ -z "$stdout" ] || echo "$stdout"
[ -z "$stderr" ] || echo "$stderr" >&2
exit "\${status:-70}"
`;

/**
 * Puts a `launchctl` or a `systemctl` on a sandbox's PATH, until the test ends. It really runs the job that it is
 * given, with the job's own environment only, and starts it again after a crash.
 */
export async function addServiceManager(sandbox, program: "launchctl" | "systemctl") {
  const manager = new ServiceManager(sandbox.env.HOME);
  const key = randomUUID();
  const calls: string[] = [];
  const server = createServer((socket) =>
    createInterface(socket)
      .on("error", () => {})
      .once("line", async (line) => {
        const [givenKey, ...args] = line.split("\t");
        if (givenKey !== key) return void socket.destroy();
        calls.push(args.join(" "));
        const answer = await manager[program](args).catch((error) => ({ status: 70, stderr: error.message }));
        socket.end(`${answer.status}\n${answer.stdout ?? ""}\n${answer.stderr ?? ""}\n`);
      }),
  );
  server.on("connection", (socket) => socket.on("error", () => {}));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(async () => {
    server.close();
    await manager.unload();
  });

  const folder = join(sandbox.folder, program);
  mkdirSync(folder);
  writeFileSync(join(folder, program), relay(server.address().port, key), { mode: 0o700 });
  sandbox.env.PATH = `${folder}:${sandbox.env.PATH}`;
  /** `calls` gives the subcommands so far, each with its arguments. */
  return Object.assign(manager, { calls: () => [...calls] });
}

import { spawn } from "node:child_process";
import { once } from "node:events";
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { nkeys } from "@nats-io/transport-node";
import { permissionsOf } from "../../../protocol/farm-subjects.js";
import { findNeeded } from "../../../scripts/needs.mjs";
import { makeScratch } from "../paths.js";
import { sparePort } from "../ports.js";

/** A real nats-server on a config file. It can be killed and started again. */
export async function runNats(configPath: string, cwd?: string) {
  let child;
  const server = {
    get pid() {
      return child.pid;
    },
    async start() {
      child = spawn(findNeeded("nats-server"), ["-c", configPath], { cwd, stdio: ["ignore", "ignore", "pipe"] });
      let said = "";
      await new Promise((resolve, reject) => {
        child.stderr.on("data", (chunk) => {
          said = (said + chunk).slice(-4000);
          if (said.includes("Server is ready")) resolve(undefined);
        });
        child.once("close", () => reject(new Error(`nats-server ended: ${said}`)));
      });
    },
    async kill() {
      if (child.exitCode !== null || child.signalCode !== null) return;
      child.kill("SIGKILL");
      await once(child, "close");
    },
  };
  await server.start();
  return server;
}

/** A cluster on loopback, which lets each member do only what a farm's should. */
export async function startNats({ nodes = 1, workers = [], users = [], more = "" } = {}) {
  const folder = makeScratch("nats");
  const members = [...new Set([...workers, ...users])].map((name) => {
    const pair = nkeys.createUser();
    writeFileSync(join(folder, `${name}.nk`), pair.getSeed());
    const roles = { worker: workers.includes(name) ? name : undefined, user: users.includes(name) ? name : undefined };
    return { nkey: pair.getPublicKey(), permissions: permissionsOf(roles) };
  });
  const ports = [];
  for (let count = 0; count < 2 * nodes; count++) ports.push(await sparePort());
  const routes = ports.slice(nodes).map((port) => `nats://127.0.0.1:${port}`);
  const servers = await Promise.all(
    ports.slice(0, nodes).map((port, index) => {
      const cluster = { name: "farm", listen: `127.0.0.1:${ports[nodes + index]}`, routes };
      const lines = [
        `listen: "127.0.0.1:${port}"`,
        // On a loaded machine a daemon needs longer to sign in than the server allows by default.
        `authorization: ${JSON.stringify({ users: members, timeout: 60 }, null, 1)}`,
        nodes > 1 ? `cluster: ${JSON.stringify(cluster, null, 1)}` : "",
        more,
      ];
      writeFileSync(join(folder, `${index}.conf`), lines.join("\n"));
      return runNats(join(folder, `${index}.conf`));
    }),
  );
  return {
    folder,
    servers,
    urls: ports.slice(0, nodes).map((port) => `nats://127.0.0.1:${port}`),
    nkeyOf: (name: string) => join(folder, `${name}.nk`),
    async stop() {
      await Promise.all(servers.map((server) => server.kill()));
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { existsSync, statSync } from "node:fs";
import { connect, createServer } from "node:net";
import { dirname } from "node:path";
import { buffer } from "node:stream/consumers";
import { afterAll, beforeAll, expect, it } from "vitest";
import { ANDROID, describeTargets, IOS } from "../../rig/targets.js";
import { cli, heard, lease, listen } from "./rig.js";

describeTargets(
  "a forwarded port",
  (on) => {
    const ANSWER = randomBytes(1_000_000);
    const server = createServer((socket) => socket.on("error", () => {}).once("data", () => socket.end(ANSWER)));
    let port: number;

    async function forward(devicePort, ...more) {
      const child = cli(on, ["forward", String(devicePort), "--json", ...more]);
      const [said, complained] = [heard(child.stdout), heard(child.stderr)];
      await expect.poll(said).toContain("\n");
      return { child, complained, address: JSON.parse(said()) };
    }
    const ask = (address) => {
      const socket = connect(address);
      socket.write("hello");
      return buffer(socket);
    };

    beforeAll(async () => {
      await once(server.listen(0, "127.0.0.1"), "listening");
      ({ port } = server.address());
      // A simulator's ports are the Mac's own.
      await on.rig.expose?.(on.deviceId, port, port);
    });
    afterAll(() => void server.close());

    it("carries several connections to their last byte, on loopback, until the lease ends", async () => {
      const release = await lease(on, "holder");
      const { child, address } = await forward(port, "--session", "holder");
      expect(address).toMatchObject({ host: "127.0.0.1", devicePort: port });
      for (const answer of await Promise.all([ask(address), ask(address), ask(address)])) {
        expect(answer.equals(ANSWER)).toBe(true);
      }
      const idle = connect(address).on("error", () => {});
      const closed = new Promise((resolve) => idle.resume().on("close", resolve));
      await once(idle, "connect");
      await release();
      await closed;
      expect((await child).stderr).toMatch(/released/);
    });

    it("is a private socket, which goes with its caller", async () => {
      const { wire } = await listen(on, "progress");
      wire.tool("forwardPort", { deviceId: on.deviceId, port }).catch(() => {});
      const { socketPath } = (await wire.until(({ params }) => params?.item)).params.item;
      expect(statSync(dirname(socketPath)).mode & 0o777).toBe(0o700);
      expect((await ask({ path: socketPath })).length).toBe(ANSWER.length);
      wire.close();
      await expect.poll(() => existsSync(dirname(socketPath))).toBe(false);
    });

    it("says when the local port is taken", async () => {
      const { exitCode, stderr } = await cli(on, ["forward", "1", "--local", String(port)]);
      expect([exitCode, stderr]).toEqual([2, expect.stringContaining("something else does")]);
    });

    it.runIf(on.kind === "simulator")("is not led from a simulator's port to itself", async () => {
      const { exitCode, stderr } = await cli(on, ["forward", String(port), "--local", String(port)]);
      expect([exitCode, stderr]).toEqual([2, expect.stringContaining("shares this Mac's ports")]);
    });

    it("says when nothing listens on the device, and goes on", async () => {
      const gone = createServer();
      await once(gone.listen(0, "127.0.0.1"), "listening");
      const silent = gone.address().port;
      const { child, complained, address } = await forward(silent);
      gone.close();
      await ask(address).catch(() => {});
      await expect.poll(complained).toContain(String(silent));
      child.kill("SIGINT");
      expect((await child).exitCode).toBe(130);
    });
  },
  { targets: [ANDROID, IOS] },
);

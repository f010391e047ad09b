import { mkdirSync, readdirSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { findNatsServer } from "../../../../client/cli/demo/nats-server.js";
import { describeWith } from "../../../rig/needs.js";
import { untilSaid } from "../../../rig/output.js";
import { makeSandbox } from "../../../rig/sandbox.js";

it("prints the install line when there is no nats-server", () => {
  expect(() => findNatsServer({ PATH: "" }, [])).toThrow(/Install it:\n.* install nats-server$/);
});

describeWith(["nats-server"], "handset demo --farm", () => {
  it("runs a farm that others can use, and leaves nothing after Ctrl-C", async () => {
    const sandbox = makeSandbox();
    const temp = join(sandbox.folder, "t");
    mkdirSync(temp);
    const running = sandbox.cli(["demo", "--farm"], { env: { TMPDIR: temp } });
    onTestFinished(async () => {
      running.kill();
      await running;
      sandbox.remove();
    });
    const said = await untilSaid(running, "stdout", "handset snapshot --device");
    expect(said.match(/ signs in on mac-\d\//g)).toHaveLength(5);
    const env = Object.fromEntries([...said.matchAll(/ ([A-Z_]+)=(\S+)/g)].map(([, ...pair]) => pair));
    const words = said.trim().split("handset ").at(-1).split(" ");
    expect((await sandbox.cli(words, { env })).stdout).toContain("screen dev.handset.sample");

    running.kill("SIGINT");
    expect((await running).stderr).toBe("");
    await expect.poll(() => readdirSync(temp)).toEqual([]);
    const port = Number(/127\.0\.0\.1:(\d+)/.exec(said)[1]);
    const { code } = await new Promise((resolve) =>
      connect(port, "127.0.0.1")
        .on("error", resolve)
        .on("connect", () => resolve({})),
    );
    expect(code).toBe("ECONNREFUSED");
  });
});

import { expect, it } from "vitest";
import { blocksOf, expectShown, makeMachine } from "../guides/runner.js";
import { describeWith } from "../rig/needs.js";

const codeOf = (page, language) =>
  blocksOf(`docs/${page}.md`)
    .filter((block) => block.language === language)
    .map(({ code }) => code);

describeWith(["python3"], "the protocol's page", () => {
  it("has a client that leases, taps and gives the device back, also when the tap fails", async () => {
    const machine = makeMachine();
    const [client] = codeOf("protocol", "python");
    machine.write("client.py", client);
    machine.write("misses.py", client.replace('text="Sign in"', 'text="Nowhere", searchUntil={"duration": 100}'));
    const call = async (method, params = {}) =>
      JSON.parse((await machine.cli(["call", method, JSON.stringify(params)])).stdout);

    await machine.paste("handset daemon restart --virtual 1");
    expect(await machine.paste("python3 client.py")).toContain("Sign in");
    expect(await machine.paste("python3 misses.py", { fails: true })).toContain("element_not_found");
    expect((await call("virtual/received", { deviceId: "virtual-1" })).inputs).toMatchObject([
      { type: "tap", target: "Sign in" },
    ]);
    expect((await call("daemon/listSessions")).sessions).toEqual([]);

    // The lines that the page shows, sent as they stand.
    const lines = codeOf("protocol", "")[0].trim().split("\n");
    const exchange = `${client.slice(0, client.indexOf("def request"))}import sys
for line in sys.stdin.buffer:
    connection.sendall(line)
    sys.stdout.buffer.write(lines.readline())
`;
    const going = (arrow) =>
      lines
        .filter((line) => line.startsWith(arrow))
        .map((line) => `${line.slice(2)}\n`)
        .join("");
    machine.write("exchange.py", exchange);
    machine.write("requests", going("→"));
    expectShown(await machine.paste("python3 exchange.py < requests"), going("←"));
  }, 120_000);
});

it("has only valid plans, workflows and project files in its examples", async () => {
  const machine = makeMachine();
  const plans = codeOf("plans", "yaml");
  for (const [at, plan] of plans.entries()) machine.write(`plans/${at}.yaml`, plan);
  machine.write("plans/shared/sign-in.yaml", plans[0].replace(/^name: .*\n/, ""));
  machine.write(".handset/workflow.json", codeOf("workflows", "jsonc")[0]);
  expect(JSON.parse(await machine.paste("handset workflow validate"))).toMatchObject({ valid: true });

  await machine.paste("handset daemon start --virtual 1");
  for (const page of ["building", "environments"]) {
    machine.write(".handset/config.json", codeOf(page, "json")[0]);
    const report = JSON.parse(await machine.paste("handset run plans --dry-run --json --param password=x"));
    expect(report.plans.map(({ status }) => status)).toEqual(plans.map(() => "valid"));
  }
}, 120_000);

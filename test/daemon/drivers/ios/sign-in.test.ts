import { expect } from "vitest";
import { it, SAMPLE } from "./helpers.js";

it("signs in to the sample app through the CLI with companion 1.1.8, which does not tell the focus", async ({
  newMac,
}) => {
  const { daemon, inspect } = await newMac({ companion: "1.1.8" });
  const handset = async (...args: string[]) => {
    const { exitCode, stdout, stderr } = await daemon.cli(args);
    expect({ args, exitCode, stderr }).toMatchObject({ args, exitCode: 0 });
    return stdout;
  };
  await handset("launch", SAMPLE);
  await handset("tap", "Email");
  await handset("type", "ada@example.com");
  await handset("tap", "Password");
  await handset("type", "handset");
  await handset("tap", "Sign in");
  expect(await handset("snapshot")).toContain("Signed in as ada@example.com");
  expect(await inspect()).toMatchObject({ screen: "items" });
});

import { execa } from "execa";
import { expect, it } from "vitest";
import { packagePath } from "../../host/installation/package.js";

// A rejected cache breaks nothing, so only a slower start would tell.
it.each(["cli", "daemon"])("the Node that built the %s accepts its compiled code", async (name) => {
  const program = `
    const read = (ending) => fs.readFileSync(process.argv[1] + ending);
    new vm.Script(read(".cjs").toString("latin1"), { cachedData: read(".cache") }).cachedDataRejected`;
  const { stdout } = await execa(process.execPath, ["-p", program, packagePath("dist", name)], {
    env: { NO_COLOR: "1" },
    extendEnv: false,
  });
  expect(stdout).toBe("false");
});

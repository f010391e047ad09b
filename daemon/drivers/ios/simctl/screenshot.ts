import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { type Context, within } from "../../../runtime/context.js";
import type { Screenshot } from "../../operations/interaction.js";
import { inScratchFolder } from "../../shared/local-files.js";
import type { SimulatorRef } from "./simctl.js";

/** For a Mac with no companion. There are then no bounds or gestures for a scale to refer to. */
export async function simctlScreenshot({ simctl, udid }: SimulatorRef, ctx: Context): Promise<Screenshot> {
  return inScratchFolder(async (folder) => {
    // Recent Xcodes take neither `-` nor a relative path, and hang for a minute on a simulator that is shut down.
    const path = join(folder, "screen.png");
    await within(ctx, { timeoutMs: 20_000, what: "simctl's screenshot" }, (ctx) =>
      simctl.run(["io", udid, "screenshot", "--type=png", path], ctx),
    );
    return { png: await readFile(path), scale: 1, turns: 0 };
  });
}

import { mkdir } from "node:fs/promises";
import { HandsetError, hasCode } from "../../../../protocol/errors.js";
import { type Context, sleep, within } from "../../../runtime/context.js";
import type { DeviceFactory } from "../../driver.js";
import { creatableModels, parseListing, UDID } from "../simctl/listing.js";
import type { Simctl } from "../simctl/simctl.js";
import type { SimulatorList } from "./list.js";

const ERASE_ATTEMPTS = 3;
const RETRY_MS = 300;

interface FactorySetup {
  list: SimulatorList;
  users: Simctl;
  /** On handset's own device set, which is the folder `set`. */
  ours: Simctl;
  set: string;
  shutDown(udid: string, ctx: Context): Promise<void>;
}

function checkName(name: string): void {
  if (/^[^-\0][^\0]*$/.test(name)) return;
  throw new HandsetError("invalid_params", "A simulator's name cannot be empty or begin with a dash. Choose another.");
}

/** Erasing and deleting run on handset's own set alone, in which simctl cannot even see the user's simulators. */
export function simulatorFactory({ list, users, ours, set, shutDown }: FactorySetup): DeviceFactory {
  async function make(simctl: Simctl, args: string[], ctx: Context): Promise<string> {
    await mkdir(set, { recursive: true, mode: 0o700 });
    const output = await simctl.run(args, ctx);
    const udid = output.split(/\s+/).findLast((word) => UDID.test(word));
    if (!udid) {
      const message = `simctl ${args[0]} named no new simulator: ${JSON.stringify(output)}. Check \`handset devices\`.`;
      throw new HandsetError("action_failed", message);
    }
    // It cannot be booted while it is being created.
    await within(ctx, { timeoutMs: 60_000, what: "Creating the simulator" }, async (ctx) => {
      await list.refresher.refresh(ctx);
      while (list.get(udid).listed.state === "Creating") {
        await sleep(RETRY_MS, ctx);
        await list.refresher.refresh(ctx);
      }
    });
    return udid;
  }

  async function stopOurs(udid: string, verb: string, ctx: Context): Promise<void> {
    const { simctl, listed } = list.get(udid);
    if (simctl !== ours) {
      const message = `${listed.name} (${udid}) was not created by handset, so handset will not ${verb} it. Use simctl.`;
      throw new HandsetError("unsupported", message);
    }
    await shutDown(udid, ctx);
  }

  return {
    async models(ctx) {
      return creatableModels(parseListing(await users.run(["list", "-j"], ctx)));
    },

    async create(model, name, ctx) {
      checkName(name);
      return make(ours, ["create", name, model.typeId, model.runtimeId], ctx);
    },

    async clone(udid, name, ctx) {
      checkName(name);
      return make(list.get(udid).simctl, ["clone", udid, name, set], ctx);
    },

    async erase(udid, ctx) {
      await stopOurs(udid, "erase", ctx);
      // Just after a shutdown, an erase fails now and then.
      for (let attempt = 1; ; attempt++) {
        try {
          await ours.run(["erase", udid], ctx);
          return await list.refresher.refresh(ctx);
        } catch (error) {
          if (attempt === ERASE_ATTEMPTS || !hasCode(error, "action_failed")) throw error;
          await sleep(RETRY_MS * attempt, ctx);
        }
      }
    },

    async delete(udid, ctx) {
      await stopOurs(udid, "delete", ctx);
      await ours.run(["delete", udid], ctx);
      await list.refresher.refresh(ctx);
    },
  };
}

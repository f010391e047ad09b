import { basename } from "node:path";
import type { RunObserver } from "../../../../host/processes/run.js";
import type { Context } from "../../../runtime/context.js";
import type { DriverSetup } from "../../driver.js";
import { Aliases, LEFT_OUT } from "../../transcript/aliases.js";
import { Transcript } from "../../transcript/transcript.js";
import { installedApps } from "../simctl/apps.js";
import { Simctl } from "../simctl/simctl.js";
import type { KnownSimulator } from "../simulator/list.js";
import { transcribeCalls } from "./calls.js";
import { cutIos } from "./cut.js";

/** A transcript of one simulator, which begins with its listing, and the means to add to it. */
export async function simulatorTranscript({ listed, simctl }: KnownSimulator, setup: DriverSetup, ctx: Context) {
  const aliases = new Aliases(setup);
  if (listed.name !== listed.model) aliases.names.add(listed.name, "Device");
  const apps = await installedApps({ simctl, udid: listed.udid }, ctx);
  for (const [index, { appId, name }] of apps.filter(({ type }) => type === "user").entries()) {
    aliases.ids.add(appId, `com.example.app${index + 1}`);
    aliases.names.add(name, LEFT_OUT);
  }
  const transcript = new Transcript(aliases, cutIos(aliases, listed));

  const observe: RunObserver = (program, args, input) => {
    const words = args.map((word) => (word === simctl.set ? "SET" : word));
    const name = program === simctl.xcrun ? "xcrun" : basename(program);
    const answered = transcript.ask({ via: "program", request: [name, ...words].join(" "), input });
    return ({ exitCode, stdout, stderr }) => {
      answered({ status: exitCode, stdout: stdout || undefined, stderr: stderr || undefined });
    };
  };
  const observed = (set?: string) => new Simctl(simctl.xcrun, setup.env, set, observe);
  for (const set of new Set([undefined, simctl.set])) {
    await observed(set).run(["list", "-j"], ctx);
    await observed(set).run(["list", "-j", "devices"], ctx);
  }
  await observed(simctl.set).run(["bootstatus", listed.udid], ctx);
  return { transcript, simctl: observed(simctl.set), interceptor: transcribeCalls(transcript) };
}

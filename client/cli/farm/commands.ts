import type { Command } from "commander";
import { action } from "../frame/action.js";
import { command } from "../frame/command.js";
import { parseCount } from "../frame/values.js";
import type { InitFlags } from "./init.js";
import type { MemberFlags } from "./members.js";

/** A flag that may be repeated, or list several with commas. */
const collect = (text: string, earlier: string[] = []) => [...earlier, ...text.split(",").map((each) => each.trim())];

const withFolder = (target: Command) => target.option("--folder <path>", "the farm's files", "handset-farm");

const withMembers = (target: Command) =>
  withFolder(target)
    .option("--worker <name>", "a machine that offers its devices; repeatable", collect)
    .option("--user <name>", "a person or a job that uses them; repeatable", collect);

export function addFarmCommands(program: Command): void {
  const farm = command(program, "farm", "Share the devices of many machines, over NATS");

  const init = command(farm, "init", "Write a farm's server config and credentials, and print the lines to run", [
    "handset farm init --server hub.example.com --worker mac-1,mac-2 --user ada,ci",
    "handset farm init --server 10.0.0.1,10.0.0.2,10.0.0.3 --worker mac-1 --user ada  # a cluster",
    "handset farm init --server hub.example.com --cert chain.pem --key key.pem --websocket 443 --worker mac-1",
  ]);
  init.defer(() =>
    withMembers(init)
      .option("--server <host[:port]>", "where nats-server will run, else loopback; several make a cluster", collect)
      .option("--alias <host>", "another name or address for the certificate; repeatable", collect)
      .option("--websocket <port>", "also listen for WebSockets on this port", parseCount)
      .option("--tls", "use TLS on loopback too")
      .option("--cert <path>", "your own certificate for the servers, with its chain")
      .option("--key <path>", "its private key")
      .option("--ca <path>", "the certificate that signed it, if members' systems do not trust it")
      .action(action(async (cli, flags: InitFlags) => (await import("./init.js")).initFarm(cli, flags))),
  );

  const add = command(farm, "add", "Make credentials for more members. The others keep theirs", [
    "handset farm add --worker mac-3 --user bob",
  ]);
  add.defer(() =>
    withMembers(add).action(
      action(async (cli, flags: MemberFlags) => (await import("./membership.js")).addMembers(cli, flags)),
    ),
  );

  const remove = command(farm, "remove <names...>", "Take members' access away", ["handset farm remove bob"]);
  remove.defer(() =>
    withFolder(remove).action(
      action(async (cli, names: string[], { folder }: MemberFlags) =>
        (await import("./membership.js")).removeMembers(cli, folder, names),
      ),
    ),
  );

  command(farm, "join <path>", "Put a member's keys and settings into this machine's config.json", [
    "handset farm join handset-farm/members/ada",
    "handset farm join ada/websocket.json  # through a firewall that passes only HTTPS",
  ])
    .option("--replace", "leave the farm that config.json has, keeping a copy of the file")
    .action(
      action(async (cli, path: string, { replace }: { replace?: boolean }) =>
        (await import("./join.js")).joinFarm(cli, path, replace === true),
      ),
    );

  command(farm, "status", "Show each member of the farm, and what is wrong", ["handset farm status --json"])
    .runs("farm/status")
    .action(action(async (cli) => (await import("./status.js")).showStatus(cli)));
}

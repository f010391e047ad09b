import { existsSync } from "node:fs";
import { findPlaces } from "../../../host/places.js";
import { loadConfig } from "../../../host/user-files/config.js";
import { counted } from "../../../host/words.js";
import { config as configSchema } from "../../../protocol/config/index.js";
import { messageOf } from "../../../protocol/errors.js";
import type { Cli } from "../frame/cli.js";
import { EXIT } from "../frame/exit.js";
import { checkAndroid } from "./android.js";
import { checkBackups } from "./backups.js";
import { checkAgent, checkAgentAccess, checkDaemon, checkDevices } from "./daemon.js";
import { checkFarm } from "./farm.js";
import { EDIT_CONFIG, error, type Finding, ok } from "./finding.js";
import { checkIos } from "./ios.js";
import { checkNativeModules, checkNode } from "./runtime.js";

async function runChecks(env: NodeJS.ProcessEnv, signal: AbortSignal): Promise<Finding[]> {
  const path = findPlaces(env).config;
  let configFinding = ok("config", existsSync(path) ? path : `the defaults, as there is no ${path}`);
  const config = await loadConfig(path).catch((failure: unknown) => {
    configFinding = error("config", messageOf(failure), EDIT_CONFIG);
    return undefined;
  });
  const context = { env, signal, config: config ?? configSchema.parse({}) };
  const { findings, daemon } = await checkDaemon(context);
  const farm = config ? checkFarm(context, daemon !== undefined) : [];
  const groups = await Promise.all([
    checkNode(process.versions.node),
    checkNativeModules(context),
    configFinding,
    findings,
    checkAgent(context, daemon !== undefined),
    checkAgentAccess(context),
    // A file that cannot be read may be the one that switches a platform off, so neither is touched.
    config ? checkIos(context) : [],
    config ? checkBackups(context) : [],
    config ? checkAndroid(context, daemon === undefined) : [],
    farm,
    daemon ? checkDevices(context, farm) : [],
  ]);
  return groups.flat();
}

function describe(findings: readonly Finding[]): string {
  const width = Math.max(...findings.map(({ check }) => check.length));
  const indent = " ".repeat(9 + width + 2);
  const lines = findings.map(({ status, check, message, fix }) => {
    const text = [message, ...(fix ? [`$ ${fix}`] : [])].join("\n").replaceAll("\n", `\n${indent}`);
    return `${status.padEnd(9)}${check.padEnd(width)}  ${text}`;
  });
  const counts = ["error", "warning"].flatMap((status) => {
    const count = findings.filter((finding) => finding.status === status).length;
    return count === 0 ? [] : counted(count, status);
  });
  return `${lines.join("\n")}\n\n${counts.join(", ") || "Nothing to mend"}.`;
}

export async function runDoctor(cli: Cli): Promise<void> {
  const findings = await runChecks(process.env, cli.signal);
  const healthy = findings.every(({ status }) => status !== "error");
  await cli.print({ ok: healthy, findings }, () => describe(findings));
  if (!healthy) process.exitCode = EXIT.failed;
}

import { packageVersion } from "../../host/installation/package.js";
import { readPidFile } from "../../host/socket/owner.js";
import { canonicalFor } from "../../protocol/arguments/canonical.js";
import { type Form, formOf } from "../../protocol/arguments/form.js";
import { namesDevice, namesSession } from "../../protocol/arguments/names.js";
import { type Fields, isRecord } from "../../protocol/envelope.js";
import { HandsetError } from "../../protocol/errors.js";
import type { ListedTool, ToolResult } from "../../protocol/methods/mcp.js";
import { plainName } from "../../protocol/spelling.js";
import { findBuiltInTool, propertiesOf } from "./catalog.js";
import { bodyOf } from "./results.js";
import { compareVersions } from "./versions.js";

const CURE = "Run `handset daemon restart`, which keeps the leases.";
const IGNORED = /\.([\w-]+): ignored: (\w+) has no such argument/;

/** Whether the daemon's PID file shows that it is no older than this client, which spares asking it. */
export function pidFileShowsCurrentVersion(socketPath: string, env: NodeJS.ProcessEnv): boolean {
  const version = readPidFile(socketPath, env)?.version;
  return typeof version === "string" && !isOlder(version);
}

export function isOlder(version: string): boolean {
  const own = packageVersion();
  return version !== own && compareVersions(version, own) < 0;
}

export function describeOlder(version: string): string {
  return `The daemon is version ${version}, which is older than this client's ${packageVersion()}. ${CURE}`;
}

/** `info` is the answer to `daemon/info`, which another program on the socket may give in any shape. */
export function warnIfOlder(info: unknown, warn: (line: string) => void): void {
  const { version } = Object(info);
  if (typeof version === "string" && isOlder(version)) warn(describeOlder(version));
}

/** The path of the first argument that this version declares and the other does not. */
function firstLacking(value: unknown, ours: Form | undefined, theirs: Form | undefined): string[] | undefined {
  if (!isRecord(value) || !theirs?.fields) return undefined;
  for (const [key, field] of ours?.fields ?? []) {
    if (value[key] === undefined) continue;
    const inner = theirs.fields.has(key) ? firstLacking(value[key], field, theirs.fields.get(key)) : [];
    if (inner) return [key, ...inner];
  }
  return undefined;
}

/** Whether this version too would drop a key of a step. */
function isHarmless(tool: ListedTool, key: string): boolean {
  // In a step it is a title.
  if (key === "name") return true;
  try {
    return key in canonicalFor(tool, { [key]: "any" }) && !(key in propertiesOf(tool));
  } catch {
    return false;
  }
}

function keysIn({ fields }: Form): string[] {
  return [...(fields ?? [])].flatMap(([key, field]) => [key, ...keysIn(field)]);
}

/** A daemon of an earlier release, which would drop the arguments that it does not know and report success. */
export class OlderDaemon {
  constructor(
    private readonly version: string,
    private readonly tools: readonly ListedTool[],
  ) {}

  /** The params in a form that it takes whole. Throws when there is none. */
  adapt(method: string, params: Fields): Fields {
    if (method !== "tools/call") {
      this.#checkTarget(method, params);
      return params;
    }
    const ours = findBuiltInTool(String(params.name));
    const theirs = this.tools.find(({ name }) => name === params.name);
    if (!ours || !theirs || !isRecord(params.arguments)) return params;
    const args = canonicalFor(ours, params.arguments);
    const lacking = firstLacking(args, formOf(ours.inputSchema), formOf(theirs.inputSchema))?.join(".");
    if (lacking) throw this.#lacks(`${ours.name}'s argument ${lacking}`);
    if (ours._meta?.group === "plans") this.#checkSteps(args);
    return { ...params, arguments: args };
  }

  /** Asks it what it would ignore of a plan's steps, and throws if this version would not. */
  async checkPlan({ name, arguments: args }: Fields, call: (params: Fields) => Promise<unknown>): Promise<void> {
    const result = await call({ name, arguments: { ...Object(args), dryRun: true } });
    const { warnings } = bodyOf(result as ToolResult) ?? {};
    for (const warning of Array.isArray(warnings) ? warnings : []) {
      const [, key = "", toolName = ""] = IGNORED.exec(warning) ?? [];
      const tool = findBuiltInTool(toolName);
      if (tool && !isHarmless(tool, key)) throw this.#lacks(`the argument ${key} of the plan's ${toolName}`);
    }
  }

  /** No daemon lists the params of its methods, so only the names that all releases take may choose a device. */
  #checkTarget(method: string, params: Fields): void {
    const session = method.startsWith("ide/") ? "sessionUuid" : "sessionId";
    const isStray = (key: string) =>
      ![session, "deviceId"].includes(key) && [namesSession, namesDevice].some((names) => names(plainName(key)));
    const requests = Array.isArray(params.requests) ? params.requests : [params];
    const stray = requests
      .flatMap((each) => Object.keys(Object(each)).filter((key) => each[key] !== undefined))
      .find(isStray);
    if (stray) throw this.#lacks(`the param ${stray} of ${method}`);
  }

  /** A client parses no plan. It looks in the text for the arguments that none of that daemon's tools has. */
  #checkSteps({ planContent, steps }: Fields): void {
    const written = typeof planContent === "string" ? planContent : JSON.stringify(steps ?? []);
    const text = written.startsWith("base64:")
      ? Buffer.from(written.slice("base64:".length), "base64").toString()
      : written;
    const known = new Set(this.tools.flatMap(({ inputSchema }) => keysIn(formOf(inputSchema))));
    const lacking = this.tools
      .flatMap(({ name }) => keysIn(formOf(findBuiltInTool(name)?.inputSchema ?? {})))
      .find((key) => !known.has(key) && new RegExp(`(^[ -]*|[{,] *)["']?${key}["']? *:`, "m").test(text));
    if (lacking) throw this.#lacks(`the plan's argument ${lacking}`);
  }

  #lacks(what: string): HandsetError {
    const message = `The daemon, version ${this.version}, lacks ${what}, which this client's ${packageVersion()} has. ${CURE}`;
    return new HandsetError("invalid_params", message);
  }
}

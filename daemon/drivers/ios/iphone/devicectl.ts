import { readFile, stat } from "node:fs/promises";
import { join } from "node:path";
import { z } from "zod";
import { type RunResult, run } from "../../../../host/processes/run.js";
import { requireXcode, xcodeCure } from "../../../../host/toolchains/xcode-setup.js";
import { type ErrorCode, HandsetError } from "../../../../protocol/errors.js";
import type { Context } from "../../../runtime/context.js";
import { inScratchFolder } from "../../shared/local-files.js";

const MAX_REPORT_BYTES = 64 * 1024 * 1024;
const MAX_ACCOUNT_LENGTH = 1500;

const text = z.object({ string: z.string() }).optional().catch(undefined);
const nsError = z.object({
  domain: z.string(),
  code: z.number(),
  userInfo: z
    .object({
      NSLocalizedDescription: text,
      NSLocalizedFailureReason: text,
      NSLocalizedRecoverySuggestion: text,
      NSDescription: text,
      NSUnderlyingError: z.object({ error: z.unknown() }).optional().catch(undefined),
    })
    .optional(),
});
const envelope = z.object({
  info: z.object({ outcome: z.string() }),
  result: z.unknown().optional(),
  error: z.unknown().optional(),
});

export interface Command<Result> {
  /** Such as `device info apps`. */
  name: string;
  options?: string[];
  /** They follow a `--`. Without it, devicectl takes an app's `-t` or `-FIRDebugEnabled` for an option of its own. */
  operands?: string[];
  result: z.ZodType<Result>;
  failure?: ErrorCode;
}

/** An error and those beneath it. The outermost says only that something failed. */
function chainOf(error: unknown): z.infer<typeof nsError>[] {
  const { data } = nsError.safeParse(error);
  return data ? [data, ...chainOf(data.userInfo?.NSUnderlyingError?.error)] : [];
}

function failureOf(
  { name, failure = "action_failed" }: Command<unknown>,
  error: unknown,
  ran: RunResult,
): HandsetError {
  const chain = chainOf(error);
  const [outer] = chain;
  const cure = outer ? undefined : xcodeCure(ran.stderr);
  if (cure) {
    const message = `devicectl, which comes with Xcode 15 and later, does not run: ${ran.stderr.trim().slice(0, MAX_ACCOUNT_LENGTH).replace(/\.$/, "")}. ${cure}`;
    return new HandsetError("missing_program", message);
  }
  const sentences = chain.flatMap(({ userInfo: said = {} }) =>
    [
      said.NSLocalizedDescription ?? said.NSDescription,
      said.NSLocalizedFailureReason,
      said.NSLocalizedRecoverySuggestion,
    ].flatMap((each) => each?.string.replace(/\.?$/, ".") ?? []),
  );
  const account = [...new Set(sentences)].join(" ") || ran.stderr.trim() || "It gave no reason.";
  const how = outer ? `${outer.domain} ${outer.code}` : (ran.signal ?? `exit ${ran.exitCode}`);
  const message = `devicectl ${name} failed (${how}): ${account.slice(0, MAX_ACCOUNT_LENGTH)}`;
  if (chain.some(({ domain, code }) => domain === "FBSOpenApplicationErrorDomain" && code === 7)) {
    return new HandsetError("device_not_ready", `${message} Unlock the phone, and try again.`);
  }
  if (outer?.domain === "com.apple.CoreDevice.ControlChannelConnectionError") {
    const advice = "The connection to the phone broke. Check its cable, and what was done, before you try again.";
    return new HandsetError("outcome_unknown", `${message} ${advice}`);
  }
  return new HandsetError(failure, message);
}

async function readReport(path: string, name: string): Promise<z.infer<typeof envelope> | undefined> {
  if (((await stat(path).catch(() => undefined))?.size ?? 0) > MAX_REPORT_BYTES) {
    throw new HandsetError("too_large", `devicectl ${name} reported more than ${MAX_REPORT_BYTES} bytes.`);
  }
  return readFile(path, "utf8")
    .then((json) => envelope.parse(JSON.parse(json)))
    .catch(() => undefined);
}

/** Xcode's tool for devices on iOS 17 and later. */
export class Devicectl {
  constructor(
    private readonly xcrun: string,
    private readonly env: NodeJS.ProcessEnv,
    private readonly udid?: string,
  ) {}

  /** The same tool, for commands to one phone. */
  on(udid: string): Devicectl {
    return new Devicectl(this.xcrun, this.env, udid);
  }

  requireXcode({ signal }: Context): Promise<void> {
    return requireXcode(this.xcrun, "devicectl", { signal, env: this.env });
  }

  /** A JSON file is the one output that is meant for programs: on stdout, progress may surround it. */
  async run<Result>(command: Command<Result>, ctx: Context): Promise<Result> {
    const { name, options = [], operands } = command;
    return inScratchFolder(async (folder) => {
      const path = join(folder, "report.json");
      const args = [
        ...["devicectl", ...name.split(" "), ...(this.udid ? ["--device", this.udid] : [])],
        ...["--quiet", "--json-output", path, ...options, ...(operands ? ["--", ...operands] : [])],
      ];
      ctx.note(`waiting for devicectl ${name}`);
      const ran = await run(this.xcrun, args, { signal: ctx.signal, env: this.env });
      const report = await readReport(path, name);
      if (ran.exitCode !== 0 || (report && report.info.outcome !== "success")) {
        throw failureOf(command, report?.error, ran);
      }
      const result = command.result.safeParse(report?.result);
      if (report && result.success) return result.data;
      const message = `devicectl ${name} ended well, but its report cannot be read. Check the phone before you try again.`;
      throw new HandsetError("outcome_unknown", message, { cause: result.error });
    });
  }
}

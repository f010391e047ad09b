import { HandsetError } from "../../../protocol/errors.js";
import type { ToolArguments } from "../../../protocol/tools/index.js";
import type { Block, Command } from "../flow.js";
import type { CommandName, OptionsOf } from "../read/commands.js";
import type { Scripts } from "../scripts/scripts.js";
import type { FlowSession } from "./session.js";

const LONGEST_WAIT_MS = 24 * 60 * 60 * 1000;

export interface FlowSettings {
  /** Where screenshots and recordings go. */
  outputFolder: string;
  /** How long to look for an element, in ms from the end of the last command that acted. Conditions are `optional`. */
  lookup: { required: number; optional: number };
  /** Stands in for the call of `launchApp`. */
  launch?(session: FlowSession, args: ToolArguments<"launchApp">): Promise<unknown>;
}

/** What a command's handler works with. */
export interface FlowRun {
  readonly session: FlowSession;
  readonly scripts: Scripts;
  readonly settings: FlowSettings;
  /** Whether the flow has started a recording and not stopped it. */
  isRecording: boolean;
  /** What is left of a wait that counts from the last command that acted. */
  timeLeft(ms: number): number;
  /** With `excused`, a failure in it will not fail the flow. */
  runBlock(block: Block, how?: { round?: number; excused?: boolean }): Promise<void>;
}

/** Why a command did not run. */
export interface Skipped {
  skipped: string;
}

/** A handler is given its options with `${…}` replaced, except for the commands that replace them as they go. */
export type Handlers<Names extends CommandName> = {
  [Name in Names]: (options: OptionsOf<Name>, run: FlowRun, command: Command<Name>) => Promise<unknown>;
};

/** A failure that `optional` and `retry` catch. */
export const commandFailed = (message: string) => new HandsetError("action_failed", message);

/** A failure's message for a warning, without the list of similar elements. */
export const briefly = ({ message }: Error) => message.replace(/ Nearest: .*/s, "");

/** A number that may have come from a variable. */
export function numberOf(text: string, key: string): number {
  const value = text.trim() === "" ? Number.NaN : Number(text.replaceAll("_", ""));
  if (Number.isFinite(value)) return value;
  throw commandFailed(`Its ${key} is ${JSON.stringify(text)}, which is no number. Check the variable that gives it.`);
}

/** A timeout that is absent or negative is the usual one. */
export function timeoutOf(text: string | undefined, usual: number): number {
  const ms = text === undefined ? usual : Math.trunc(numberOf(text, "timeout"));
  return ms < 0 ? usual : Math.min(ms, LONGEST_WAIT_MS);
}

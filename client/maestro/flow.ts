import type { Mistake, Position } from "../../host/user-files/index.js";
import type { GivenSource } from "../../protocol/plan-history.js";
import type { CommandName, OptionsOf } from "./read/commands.js";

/** Where something is written. `file` is absolute. */
export interface Place extends Position {
  file: string;
}

/** Commands that run together, with the variables that end with them. */
export interface Block {
  commands: Command[];
  env?: Record<string, string>;
  onFlowStart?: Command[];
  onFlowComplete?: Command[];
}

export interface Command<Name extends CommandName = CommandName> {
  name: Name;
  /** With `${…}` still in them. */
  options: OptionsOf<Name>;
  place: Place;
  /** From the header of its own file. */
  appId: string;
  /** Of `runFlow`, `retry` and `repeat`. */
  body?: Block;
  /** Of `runScript`. */
  script?: { file: string; text: string };
}

/** A flow's file, with all that it names read. */
export interface Flow extends Block {
  file: string;
  /** From its header, or else its file's. */
  name: string;
  tags: string[];
  properties?: Record<string, string>;
  /** Its own text and that of each subflow, by file. */
  sources: Map<string, GivenSource>;
  /** What it or a subflow asks for that cannot run on a phone here. */
  refusals: Mistake[];
  /** Set when its header names a web page. That does not keep it from being a subflow. */
  webOnly?: Mistake;
  warnings: Mistake[];
}

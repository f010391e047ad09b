import type { z } from "zod";
import { daemonMethods } from "./daemon.js";
import { farmMethods } from "./farm.js";
import { ideMethods } from "./ide.js";
import { resourceMethods, toolMethods } from "./mcp.js";
import { sessionMethods } from "./sessions.js";
import { transcriptMethods } from "./transcripts.js";
import { virtualMethods } from "./virtual.js";

export type Methods = typeof daemonMethods &
  typeof sessionMethods &
  typeof transcriptMethods &
  typeof toolMethods &
  typeof resourceMethods &
  typeof ideMethods &
  typeof farmMethods &
  typeof virtualMethods;

export const methods: Methods = {
  ...daemonMethods,
  ...sessionMethods,
  ...transcriptMethods,
  ...toolMethods,
  ...resourceMethods,
  ...ideMethods,
  ...farmMethods,
  ...virtualMethods,
};

export type MethodName = keyof Methods;
export type MethodParams<Name extends MethodName> = z.input<Methods[Name]["input"]>;
export type MethodResult<Name extends MethodName> = z.output<Methods[Name]["output"]>;

export function isMethodName(name: string): name is MethodName {
  return Object.hasOwn(methods, name);
}

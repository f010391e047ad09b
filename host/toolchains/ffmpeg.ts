import { HandsetError } from "../../protocol/errors.js";
import { locateProgram } from "../processes/programs.js";

export interface Ffmpeg {
  program: string;
  env: NodeJS.ProcessEnv;
}

/** `work` names what needs it, for the error. */
export function requireFfmpeg(work: string, configured: { ffmpeg?: string }, env: NodeJS.ProcessEnv): Ffmpeg {
  const program = locateProgram("ffmpeg", configured, env);
  if (program) return { program, env };
  const cure = configured.ffmpeg
    ? `programs.ffmpeg in config.json names ${configured.ffmpeg}, which is not a program. Correct that, and run \`handset daemon restart\`.`
    : "Install it with `brew install ffmpeg` or `apt install ffmpeg`, or name it as programs.ffmpeg in config.json.";
  throw new HandsetError("missing_program", `${work} needs ffmpeg. ${cure}`);
}

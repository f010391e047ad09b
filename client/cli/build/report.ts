import { quoteWord } from "../../../host/processes/quote.js";
import type { BuildCommand, BuildDiagnostic, BuildReport } from "../../../protocol/models/build.js";

/** As compilers print it, so that an editor's problem matcher and a terminal's links both work. */
function formatDiagnostic({ file, line, column, severity, message, test }: BuildDiagnostic): string {
  const where = file === undefined ? "" : `${file}:${line ?? 1}:${column ?? 1}: `;
  return `${where}${severity}: ${test ? `${test}: ` : ""}${message.replaceAll("\n", "\n    ")}`;
}

export function formatDiagnostics({
  diagnostics = [],
  errorCount = 0,
  warningCount = 0,
}: Partial<BuildReport>): string {
  const more = errorCount + warningCount - diagnostics.length;
  return [...diagnostics.map(formatDiagnostic), ...(more > 0 ? [`... and ${more} more in the log`] : [])].join("\n");
}

/** A line that a POSIX shell runs as the daemon would. */
export function formatCommand({ cwd, env = {}, program, args }: BuildCommand): string {
  const assignments = Object.entries(env).map(([name, value]) => `${name}=${quoteWord(value)}`);
  return ["cd", quoteWord(cwd), "&&", ...assignments, ...[program, ...args].map(quoteWord)].join(" ");
}

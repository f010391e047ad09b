import type { Fields } from "../../../protocol/envelope.js";
import type { FlickerReport } from "../../../protocol/tools/flicker.js";
import type { ToolArguments } from "../../../protocol/tools/index.js";
import type { Cli } from "../frame/cli.js";
import { EXIT, usageError } from "../frame/exit.js";
import { table } from "../frame/format.js";

export interface FlickerOptions {
  duration?: number;
  tap?: Fields;
}

type Args = ToolArguments<"detectFlicker">;

const inSeconds = (ms: number) => `${(ms / 1000).toFixed(3)}s`;

function describe(report: FlickerReport & { video?: string; actionAtMs?: number }): string {
  const { message, count, flickers, video, actionAtMs } = report;
  const list = table(flickers, {
    at: ({ startMs }) => inSeconds(startMs),
    for: ({ durationMs }) => `${Math.round(durationMs)}ms`,
    area: ({ area }) => `${area.right - area.left}×${area.bottom - area.top} at ${area.left},${area.top}`,
    similarity: ({ similarity }) => similarity.toFixed(2),
    picture: ({ pictures }) => pictures?.during,
  });
  return [
    message,
    count > 0 && list,
    count > flickers.length && `and ${count - flickers.length} more`,
    video && `Video: ${video}${actionAtMs === undefined ? "" : ` (the action began at ${inSeconds(actionAtMs)})`}`,
  ]
    .filter(Boolean)
    .join("\n");
}

function search(cli: Cli, path: string | undefined, args: Args, { duration, tap }: FlickerOptions) {
  const { action, actionArgs, minMs, maxMs, output } = args;
  if (path !== undefined) {
    if (duration ?? tap ?? action ?? actionArgs ?? cli.options.device) {
      throw usageError("A video file is only read. Leave out the file, or --duration, --device and the action.");
    }
    return cli.tool("detectFlickerInVideo", { path, minMs, maxMs, output });
  }
  if (tap && action) throw usageError("Give --tap or --action, not both.");
  const tapping = tap && ({ action: "tapOn", actionArgs: { ...actionArgs, ...tap } } as const);
  return cli.tool("detectFlicker", { ...args, ...tapping, seconds: duration && duration / 1000 });
}

export async function reportFlicker(cli: Cli, path: string | undefined, args: Args, options: FlickerOptions) {
  // The pictures are in files too.
  const { attachments: _pictures, ...report } = await search(cli, path, args, options);
  await cli.print(report, () => describe(report));
  if (report.count > 0) process.exitCode = EXIT.failed;
}

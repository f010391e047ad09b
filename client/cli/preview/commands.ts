import type { Command } from "commander";
import { action } from "../frame/action.js";
import { command } from "../frame/command.js";
import { parseWait } from "../frame/values.js";
import type { PreviewOptions } from "./run.js";

export function addPreviewCommands(program: Command): void {
  const preview = command(program, "preview <file.swift...>", "Render SwiftUI previews on a leased simulator", [
    "handset preview Shop/CartView.swift  # to CartView.png",
    'handset preview Shop/CartView.swift --preview "Dark" --watch',
    "handset preview Shop --gallery -o previews  # every preview in a folder",
  ]);
  preview.defer(() => {
    for (const argument of preview.registeredArguments) {
      argument.description = "a Swift file with #Preview; for --gallery, any files and folders";
      preview.suggestions.set(argument, "files");
    }
    preview
      .option("--preview <title-or-index>", "which of the file's previews, from 0; the first by default")
      .option("--watch", "keep it on the simulator, and reload it at each save")
      .option(
        "--gallery",
        "make a page of all the previews, and open it. If one fails, the page has the rest, and the exit code is 1",
      )
      .option(
        "-o, --output <path>",
        "the PNG, which is replaced only when the render worked, or the gallery's folder (default: previews)",
      )
      .option("--wait <duration>", "for a gallery: how long each has to settle; 10s by default", parseWait)
      .option(
        "--project <path>",
        "the project or workspace; the one above the file by default. A file in a Swift package needs the app that uses it",
      )
      .option("--scheme <name>", "needed when there are several")
      .option("--configuration <name>", "such as Debug")
      .option("--reuse-build", "use the last preview's build of the app")
      .action(
        action(async (cli, paths: string[], options: PreviewOptions) =>
          (await import("./run.js")).runPreviewCommand(cli, paths, options),
        ),
      );
  });
}

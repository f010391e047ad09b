import { configSchemaText } from "../../host/user-files/config-schema.js";
import { capabilitiesPage } from "./capabilities.js";
import { cliPage } from "./cli.js";
import { configPage, methodsPage, toolsPage } from "./protocol.js";

/** Each generated file, by its path. */
export function generatedFiles(): Record<string, string> {
  return {
    "config.schema.json": configSchemaText(),
    "docs/capabilities.md": capabilitiesPage(),
    "docs/reference/cli.md": cliPage(),
    "docs/reference/configuration.md": configPage(),
    "docs/reference/methods.md": methodsPage(),
    "docs/reference/tools.md": toolsPage(),
  };
}

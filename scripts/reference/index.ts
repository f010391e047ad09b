import { configSchemaText } from "../../host/user-files/config-schema.js";
import { capabilitiesPage } from "./capabilities.js";
import { cliPage } from "./cli.js";
import { configPage, methodsPage, toolsPage } from "./protocol.js";
import { plansPage, projectPage, virtualAppsPage, workflowsPage } from "./user-files.js";

/** Each generated file, by its path. */
export function generatedFiles(): Record<string, string> {
  return {
    "config.schema.json": configSchemaText(),
    "docs/reference/capabilities.md": capabilitiesPage(),
    "docs/reference/cli.md": cliPage(),
    "docs/reference/configuration.md": configPage(),
    "docs/reference/methods.md": methodsPage(),
    "docs/reference/tools.md": toolsPage(),
    "docs/reference/plans.md": plansPage(),
    "docs/reference/project.md": projectPage(),
    "docs/reference/virtual-apps.md": virtualAppsPage(),
    "docs/reference/workflows.md": workflowsPage(),
  };
}

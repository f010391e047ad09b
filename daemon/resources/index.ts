import type { Core } from "../calls/core.js";
import type { Resource } from "../calls/resource.js";
import { appResources } from "./apps.js";
import { deviceResources } from "./devices.js";

/** The resources that belong to no group of tools. */
export function createResources(core: Core): Resource[] {
  return [...deviceResources(core), ...appResources(core)];
}

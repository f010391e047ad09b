export * from "./catalog.js";
export * from "./config/index.js";
export * from "./config/project.js";
export type { DeviceTarget, MethodSpec, ToolGroup, ToolSpec } from "./define.js";
export {
  DEFAULT_TIMEOUT_MS,
  LIMITS,
  MAX_TIMEOUT_MS,
  type Notification,
  type Outcome,
  type Request,
  type Response,
} from "./envelope.js";
export { CLIENT_CODES, type ErrorCode, FAILURE_CODES, HandsetError, REFUSAL_CODES } from "./errors.js";
export * from "./events.js";
export * from "./methods/index.js";
export type {
  ListedResource,
  ListedTemplate,
  ListedTool,
  ResourceContent,
  ToolContent,
  ToolResult,
} from "./methods/mcp.js";
export {
  type AppInfo,
  appInfo,
  type FileEntry,
  fileEntry,
  type Preference,
  type PreferenceType,
  preference,
  preferenceType,
} from "./models/apps.js";
export {
  type BuildCommand,
  type BuildDiagnostic,
  type BuildProduct,
  type BuildProject,
  type BuildReport,
  buildCommand,
  buildDiagnostic,
  buildProduct,
  buildProject,
  buildReport,
  type TestCounts,
  testCounts,
} from "./models/build.js";
export * from "./models/capabilities.js";
export * from "./models/device.js";
export * from "./models/device-state.js";
export * from "./models/diagnostics.js";
export * from "./models/input.js";
export * from "./models/observation.js";
export * from "./models/screen.js";
export { type Selector, selector, type Target, target } from "./models/selector.js";
export * from "./models/web.js";
export * from "./tools/index.js";

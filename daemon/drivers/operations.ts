import type { AppOperations } from "./operations/apps.js";
import type { DeveloperOperations } from "./operations/developer.js";
import type { DiagnosticOperations } from "./operations/diagnostics.js";
import type { InputOperations, ScreenOperations } from "./operations/interaction.js";
import type { NetworkOperations } from "./operations/network.js";
import type { StateOperations } from "./operations/state.js";
import type { FileOperations, PreferenceOperations } from "./operations/storage.js";
import type { WebOperations } from "./operations/web.js";

/**
 * All that a device can be asked to do, one operation for each capability. An operation stops its work on the device
 * when `ctx.signal` aborts, throws only HandsetErrors, and refuses a case it cannot do with `unsupported`.
 */
export interface Operations
  extends ScreenOperations,
    InputOperations,
    AppOperations,
    PreferenceOperations,
    FileOperations,
    DiagnosticOperations,
    StateOperations,
    NetworkOperations,
    WebOperations,
    DeveloperOperations {}

import { existsSync } from "node:fs";
import { deviceRotation, panelOf, picture } from "../glass.js";
import { openStep } from "../simctl/apps.js";
import { type Rpcs, refusal } from "./rpc.js";

const [GZIP, ZSTD] = [0, 1];
function displayOf(simulator, { width, height, density }) {
  const size = deviceRotation(simulator) % 2 ? { width: height, height: width } : { width, height };
  return { active: true, integrated: true, density, ...size };
}

export const targetRpcs: Rpcs = {
  connect: ({ localFilePath }, { mac, simulator }) => ({
    companion: { udid: simulator.udid, isLocal: !mac.options.remote && existsSync(localFilePath) },
  }),

  describe(_request, { simulator, current, reportsDisplay }) {
    const { udid, name, state, osVersion, model, spec } = simulator;
    const { width, height } = panelOf(simulator);
    const { density } = model;
    const screenDimensions = {
      width: BigInt(width * density),
      height: BigInt(height * density),
      density,
      widthPoints: BigInt(width),
      heightPoints: BigInt(height),
    };
    const targetType = spec.physical ? "device" : "simulator";
    const described = { udid, name, state, targetType, osVersion: `iOS ${osVersion}`, architecture: "arm64" };
    const displays = reportsDisplay && state === "Booted" ? [displayOf(simulator, screenDimensions)] : [];
    return {
      targetDescription: { ...described, ...(!spec.physical && { screenDimensions, displays }) },
      companion: { udid, supportedCompressions: current ? [GZIP, ZSTD] : [], hidText: current },
    };
  },

  accessibility_action(_request, { old }) {
    throw old ? refusal("UNIMPLEMENTED", "") : refusal("INVALID_ARGUMENT", "accessibility_action requires an action");
  },

  screenshot: async (_request, { simulator }) => ({ imageData: await picture(simulator) }),

  setting({ setting: { value: setting } }, { simulator }) {
    const { enabled, domain, name, value, valueType } = setting;
    if (enabled !== undefined) simulator.change({ hardwareKeyboard: enabled });
    else simulator.setDefault(domain, name, valueType === "bool" ? value === "true" : value);
    return {};
  },

  get_setting({ domain, name }, { simulator }) {
    const value = simulator.defaults.get(simulator.defaultsPath(domain), name) ?? "";
    return { value: Array.isArray(value) ? `(\n    ${value.map(openStep).join(",\n    ")}\n)` : String(value) };
  },
};

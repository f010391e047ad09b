import { join } from "node:path";
import type { Answer } from "./oracle.js";
import type { Dump } from "./views.js";

/** What a build makes of one dump. */
export interface Shown {
  outline: string;
  tap(text: string): Answer;
}

export type Build = (source: string, dump: Dump) => Promise<Shown>;

const MODULES = [
  "drivers/android/screen/compose",
  "drivers/android/screen/hierarchy",
  "drivers/ios/screen/reader",
  "screen/hit",
  "screen/layout",
  "screen/match",
  "screen/outline",
];

/** The drivers' readers and the targeting of one checkout, called as `tapOn` calls them on a screen at rest. */
export async function loadBuild(checkout: string): Promise<Build> {
  const modules = await Promise.all(MODULES.map((name) => import(join(checkout, "daemon", `${name}.ts`))));
  const code = Object.assign({}, ...modules);

  function readIos(json: string, { width, height }: Dump) {
    const screenDimensions = {
      width: width * 3,
      height: height * 3,
      widthPoints: width,
      heightPoints: height,
      density: 3,
    };
    const read = async (_method, request) => ({
      json: request.point ? "null" : json,
      targetDescription: { screenDimensions, displays: [] },
    });
    const reader = new code.ScreenReader({ read }, { inspect: async () => ({}) }, false);
    return reader.read({}, { clock: { monotonic: () => 0 }, note() {} });
  }

  function readAndroid(xml: string, { width, height }: Dump) {
    const metrics = { width, height, density: Math.min(width, height) / 400 };
    return code.composeScreen({ ...code.parseHierarchy(xml), rotation: 0 }, { metrics });
  }

  return async (source, dump) => {
    const layout = code.layoutOf(await (source.startsWith("[") ? readIos : readAndroid)(source, dump));
    return {
      outline: code.outlineOf(layout, () => ""),
      tap(text) {
        const [node, twin] = code.likeliest(code.findMatches(layout, { text }), { text });
        if (!node) return { refusal: "not found" };
        if (twin && node.visible) return { refusal: "ambiguous" };
        const { state, point, contested, by } = code.reach(layout, node);
        if (state === "ready") return { point, unconfirmed: contested !== undefined };
        return {
          refusal: by?.element ? `${state} by ${by.element.className} ${Object.values(by.element.bounds)}` : state,
        };
      },
    };
  };
}

import { HandsetError } from "../../../protocol/errors.js";
import { namesOneElement } from "../../../protocol/models/selector.js";
import type { screenTools } from "../../../protocol/tools/screen.js";
import type { Core, Feature } from "../../calls/core.js";
import { reporting } from "../../results/report.js";
import { auditScreen } from "../../screen/audit.js";
import { boxOf, holds } from "../../screen/geometry.js";
import { nodeAt } from "../../screen/hit.js";
import type { Layout } from "../../screen/layout.js";
import { selectorFor } from "../../screen/match.js";
import { observationOf, observedElementOf } from "../../screen/observation.js";
import { recordTarget, waitUntil } from "../../targeting/locate.js";
import { offScreen } from "../../targeting/points.js";
import { ScreenWatcher } from "../../targeting/screen-watcher.js";
import { describeExpectation, expectation } from "../../targeting/waiting.js";
import { compare } from "./compare/index.js";
import { screenshotWith } from "./screenshot.js";

export function createScreenTools(core: Core): Feature<typeof screenTools> {
  return {
    around: reporting(core),
    tools: {
      screenshot: screenshotWith(core),

      compare({ text, elementId, ref, container, index, ...terms }, call) {
        const target = { text, elementId, ref, container, index, exact: terms.exact };
        return compare(core, { ...terms, subject: namesOneElement(target) ? { target } : undefined }, call);
      },

      async snapshot(_args, call) {
        const watcher = new ScreenWatcher(core, call);
        return { outline: watcher.outline(await watcher.complete(await watcher.read())) };
      },

      async observe({ waitFor, raw }, call) {
        const watcher = new ScreenWatcher(core, call);
        const { clock } = call.ctx;
        const describe = ({ screen }: Layout) => ({
          ...observationOf(screen, clock.now(), raw || core.flags.enabled("raw-element-search")),
          accessibilityAudit: core.flags.enabled("accessibility-audit")
            ? { violations: auditScreen(screen, call.info.platform) }
            : undefined,
        });
        if (!waitFor) return describe(await watcher.read());

        watcher.checkRefs(waitFor);
        const started = clock.monotonic();
        const { layout, verdict } = await watcher.watch(waitFor.timeout, (read, isLast) =>
          expectation(watcher, read, waitFor, isLast),
        );
        const node = "found" in verdict ? verdict.found.node : undefined;
        return {
          ...describe(layout),
          awaitedElement: node && observedElementOf(node.element),
          awaitDuration: Math.round(clock.monotonic() - started),
          awaitTimeout: node === undefined,
        };
      },

      async waitFor(args, call) {
        const watcher = new ScreenWatcher(core, call);
        watcher.checkRefs(args);
        const started = call.ctx.clock.monotonic();
        const node = await waitUntil(watcher, args.timeout, (layout, isLast) => {
          const verdict = expectation(watcher, layout, args, isLast);
          if (!("found" in verdict)) return verdict;
          if (verdict.found.node) recordTarget(watcher, { layout, node: verdict.found.node }, args);
          return { found: verdict.found.node };
        });
        const waitedMs = Math.round(call.ctx.clock.monotonic() - started);
        const message = `Waited ${waitedMs} ms for ${describeExpectation(args)}`;
        return { message, waitedMs, element: node && observedElementOf(node.element) };
      },

      async elementAt({ x, y }, call) {
        const watcher = new ScreenWatcher(core, call);
        let layout = await watcher.read();
        if (!holds(boxOf(layout.screen), { x, y })) throw offScreen(call, { x, y }, layout.screen);
        if (nodeAt(layout, { x, y })?.item?.kind !== "control") layout = await watcher.complete(layout);
        const hit = nodeAt(layout, { x, y });
        if (!hit)
          throw new HandsetError("element_not_found", `No element is at ${x},${y}. A screenshot shows what is.`);
        const selector = selectorFor(layout.screen, hit.element);
        return {
          element: observedElementOf(hit.element),
          ref: hit.item && watcher.refOf(hit.item),
          selector: selector && { ...selector },
        };
      },
    },
  };
}

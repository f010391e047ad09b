import { useState } from "preact/hooks";
import type { Capture } from "../../../../protocol/plan-history.js";
import "./comparison.css";

const KINDS = ["expected", "actual", "difference"] as const;
type Kind = (typeof KINDS)[number];

/** The three pictures of a failed comparison, side by side. A click shows one of them large. */
export function ComparisonPane({ comparison }: Pick<Capture, "comparison">) {
  const [large, setLarge] = useState<Kind>();
  if (!comparison) return null;
  const { area, difference: whole } = comparison;
  // A few red pixels are lost in a small picture, so a frame shows where they are.
  const margin = Math.max(whole.width, whole.height) / 150;
  const picture = (kind: Kind) => (
    <svg viewBox={`0 0 ${whole.width} ${whole.height}`} role="img" aria-label={`The ${kind} picture`}>
      <image
        href={`data:image/jpeg;base64,${comparison[kind].jpeg}`}
        width={comparison[kind].width}
        height={comparison[kind].height}
      />
      {kind === "difference" && area && (
        <rect
          x={area.left - margin}
          y={area.top - margin}
          width={area.right - area.left + 2 * margin}
          height={area.bottom - area.top + 2 * margin}
        />
      )}
    </svg>
  );
  return (
    <section class="comparison">
      <h3>Pictures</h3>
      <div class={whole.width > 2 * whole.height ? "stacked" : "side-by-side"}>
        {KINDS.map((kind) => (
          <button
            key={kind}
            type="button"
            aria-pressed={kind === large}
            onClick={() => setLarge(kind === large ? undefined : kind)}
          >
            {kind}
            {picture(kind)}
          </button>
        ))}
      </div>
      {large && picture(large)}
    </section>
  );
}

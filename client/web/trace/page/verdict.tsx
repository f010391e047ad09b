import { partsOf } from "../../../../protocol/explanation.js";
import type { RecordedCall } from "../../../../protocol/plan-history.js";

function excuseOf({ step, excused }: RecordedCall): string | undefined {
  if (!excused) return undefined;
  return step?.condition ? "The condition did not hold" : "Optional, so the run went on";
}

/** How a call ended. A failure that has parts shows those in place of its message. */
export function Verdict({ call }: { call: RecordedCall }) {
  const { success, skipped, message, code, error, explanation } = call;
  if (skipped !== undefined) return <p class="outcome">Skipped: {skipped}.</p>;
  if (success) return message ? <p class="outcome">{message}</p> : null;
  const excuse = excuseOf(call);
  return (
    <div class={excuse ? "outcome excused" : "outcome failure"}>
      {excuse ? <strong>{excuse}</strong> : <code>{code}</code>}
      {explanation ? (
        <dl class="parts">
          {partsOf(explanation).map(([heading, lines]) => (
            <div key={heading}>
              <dt>{heading}</dt>
              <dd>
                {lines.map((line, at) => (
                  <p key={at}>{line}</p>
                ))}
              </dd>
            </div>
          ))}
        </dl>
      ) : (
        <p>{error}</p>
      )}
    </div>
  );
}

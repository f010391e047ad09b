import type { Point } from "../../../../protocol/models/screen.js";
import type { ReceivedInput } from "../../../../protocol/virtual-app.js";
import { type HitTest, nameOf, type Scene, takerAt, touchedAt, type View } from "./view.js";

/** Where everything is, but for what moves for ever. */
function placesIn(views: View[]): unknown[] {
  return views.map(({ look, source, bounds, children }) =>
    look === "spinner" ? [] : [source?.key, bounds, look === "carousel" ? [] : placesIn(children)],
  );
}

const layoutOf = ({ appId, activity, keyboard, roots }: Scene) =>
  JSON.stringify([appId, activity, keyboard, placesIn(roots)]);

/** What a read showed, for comparing with what the next touch finds. */
export class LastRead {
  constructor(
    private readonly seen: Scene,
    private readonly hitTest?: HitTest,
  ) {}

  /** `reached` is the view that took the touch. */
  compare(scene: Scene, point: Point, reached: View | undefined): Pick<ReceivedInput, "aimedAt" | "movedAfterRead"> {
    const { seen } = this;
    const newMove = scene.moves.some((move) => !seen.moves.includes(move));
    const jumped = seen.moves.length === 0 && layoutOf(seen) !== layoutOf(scene);
    const aimed = takerAt(seen, point, this.hitTest);
    const onAnotherScreen =
      seen.activity !== scene.activity || touchedAt(seen, point, this.hitTest).some(({ behind }) => behind);
    const missed = onAnotherScreen || aimed?.source?.key !== reached?.source?.key;
    return { aimedAt: aimed && missed ? nameOf(aimed) : undefined, movedAfterRead: newMove || jumped || undefined };
  }
}

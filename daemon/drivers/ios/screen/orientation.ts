import type { Element, Point } from "../../../../protocol/models/screen.js";
import { boxOf } from "../../../screen/geometry.js";
import { type AxNode, boundsOf, descendants } from "./accessibility.js";
import { exactCenterOf, holdsOrTouches, roughlySame, sizeOf } from "./geometry.js";
import { keyboardElements } from "./keyboard.js";
import { fromQuery, isWide, type Pose, type Rotation, takesInterfacePoints, toQuery } from "./pose.js";

/** A query that finds the witness if the pose is right, and would not under any other. */
export interface Test {
  pose: Pose;
  witness: Element;
  point: Point;
}

export type Sizes = Pick<Pose, "size" | "fixedSize" | "panel">;

const MAX_WITNESSES = 4;
const MIN_WITNESS_SIDE = 8;

/** The poses that a tree of this size can have, with a companion that undoes this rotation. */
export function posesWith(sizes: Sizes, undone: Rotation): Pose[] {
  const pose = (rotation: Rotation) => ({ ...sizes, rotation, undone });
  return isWide(sizes.size) ? [pose(1), pose(3), { ...pose(0), letterboxed: true }] : [pose(0), pose(2)];
}

/** With any companion. No query tells the directions apart where the companion undoes them, so one stands for both. */
export function possiblePoses(sizes: Sizes): Pose[] {
  const undoing: Pose[] = isWide(sizes.size) ? [{ ...sizes, rotation: 1, undone: 1 }] : [];
  return [...posesWith(sizes, 0), ...undoing];
}

export function isWitness({ witness }: Test, found: AxNode | undefined): boolean {
  return found?.type === witness.className && roughlySame(boundsOf(found), witness.bounds);
}

/** Points of a leaf to try: one that is centered on the screen can still be told by an end. */
function spotsOf({ bounds }: Element): Point[] {
  const inset = MIN_WITNESS_SIDE / 2;
  return [
    exactCenterOf(bounds),
    { x: bounds.left + inset, y: bounds.top + inset },
    { x: bounds.right - inset, y: bounds.bottom - inset },
  ];
}

function testBy(witness: Element, pose: Pose, poses: Pose[]): Test | undefined {
  // On an iPhone mini the two directions are a few points apart, so the one that stands for both is asked unshifted.
  const queryOf = (spot: Point) => (takesInterfacePoints(pose) ? spot : toQuery(pose, spot));
  const point = spotsOf(witness)
    .filter((spot) => holdsOrTouches(boxOf(pose.size), spot, -1))
    .map(queryOf)
    .find((point) =>
      poses.every((other) => other === pose || !holdsOrTouches(witness.bounds, fromQuery(other, point), 2)),
    );
  return point && { pose, witness, point };
}

/** The queries to make, in order, until one finds its witness. */
export function testsOf(application: Element, poses: Pose[]): Test[] {
  const keys = new Set(keyboardElements(application));
  const leaves = descendants(application).filter((element) => {
    const { width, height } = sizeOf(element.bounds);
    const sized = Math.min(width, height) >= MIN_WITNESS_SIDE;
    return sized && element.children.length === 0 && element.role !== "bar" && !keys.has(element);
  });
  const tests = leaves
    .map((leaf) => poses.flatMap((pose) => testBy(leaf, pose, poses) ?? []))
    .filter((ofLeaf) => ofLeaf.length > 0);
  // Neighbours tend to be covered together, so the witnesses are taken from all over the tree.
  const stride = Math.ceil(tests.length / MAX_WITNESSES);
  return tests.filter((_, index) => index % stride === 0).flat();
}

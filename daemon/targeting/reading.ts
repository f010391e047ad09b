import type { Screen } from "../../protocol/models/screen.js";
import type { DeviceCall } from "../calls/call.js";
import type { Operations } from "../drivers/operations.js";
import type { Tenancy } from "../pool/leases/tenancy.js";
import { shareTurn } from "../runtime/turns.js";
import { layoutOf, repeatOf } from "../screen/layout.js";
import { hidePasswords } from "../screen/passwords.js";
import { type Entry, RefTable } from "../screen/refs.js";
import { isSameScreen } from "../screen/repeats.js";
import { RecentReads } from "./recent-reads.js";

const MAX_KEPT_SCREENS = 4;

/** What one holder has seen of a device. The next holder starts with none of it. */
export interface ScreenState {
  readonly refs: RefTable;
  latest?: Screen;
  /** The field that was last tapped, which is all that is known of the focus on iOS. */
  tappedField?: Entry;
  /** The focused field's text is selected, so typing the same again changes nothing. */
  hasSelection?: boolean;
  /** The last text that was read back from a field, which is therefore no placeholder. */
  lastTyped?: string;
}

const screenStates = new WeakMap<Tenancy, ScreenState>();

export function screenStateOf({ tenancy }: DeviceCall): ScreenState {
  let screenState = screenStates.get(tenancy);
  if (!screenState) {
    screenState = { refs: new RefTable() };
    screenStates.set(tenancy, screenState);
  }
  return screenState;
}

/** Each device's size when it was last seen, or null when it could not be read. */
export const screenSizes = new WeakMap<Operations, { width: number; height: number } | null>();

/** The one way that tools read a screen: it masks passwords, keeps refs in step and leaves the read in the call's facts. */
export async function readScreen(call: DeviceCall, options: { thorough?: boolean } = {}): Promise<Screen> {
  const { device, ctx } = call;
  const startedAt = ctx.clock.monotonic();
  const read = hidePasswords(await device.readScreen(options, ctx));
  const endedAt = ctx.clock.monotonic();
  const screenState = screenStateOf(call);
  const { latest, refs } = screenState;
  // After an action, rows that look the same may be other rows, and need items of their own.
  const isRepeat = latest && refs.isCurrent(layoutOf(latest), options.thorough) && isSameScreen(latest, read);
  const screen = isRepeat ? repeatOf(latest) : read;
  // On a screen of thousands of elements, each of these stages takes long enough to hold up other clients.
  await shareTurn();
  const layout = layoutOf(screen);
  await shareTurn();
  RecentReads.of(device).add({ layout, isThorough: options.thorough ?? false, startedAt, endedAt });
  refs.see(layout, options.thorough);
  screenState.latest = screen;
  screenSizes.set(device, { width: screen.width, height: screen.height });
  const { screens } = call.facts;
  if (screens.push(screen) > MAX_KEPT_SCREENS) screens.splice(1, 1);
  await shareTurn();
  return screen;
}

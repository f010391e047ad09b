import type { Screen } from "../../../protocol/models/screen.js";
import type { Operations } from "../../drivers/operations.js";
import type { Tenancy } from "../../pool/term.js";
import { layoutOf } from "../../screen/layout.js";
import { hidePasswords } from "../../screen/passwords.js";
import { type Entry, RefBook } from "../../screen/refs.js";
import { shareTurn } from "../../turns.js";
import type { DeviceCall } from "../call.js";
import { RecentReads } from "./recent-reads.js";

const MAX_TRAIL_SCREENS = 4;

/** What one holder has seen of a device. The next holder starts with none of it. */
export interface Memory {
  readonly book: RefBook;
  latest?: Screen;
  /** The field that was last tapped, which is all that is known of the focus on iOS. */
  tappedField?: Entry;
  /** The focused field's text is selected, so typing the same again changes nothing. */
  hasSelection?: boolean;
  /** The last text that was read back from a field, which is therefore no placeholder. */
  lastTyped?: string;
}

const memories = new WeakMap<Tenancy, Memory>();

export function memoryOf({ tenancy }: DeviceCall): Memory {
  let memory = memories.get(tenancy);
  if (!memory) {
    memory = { book: new RefBook() };
    memories.set(tenancy, memory);
  }
  return memory;
}

/** Each device's size when it was last seen, or null when it could not be read. */
export const screenSizes = new WeakMap<Operations, { width: number; height: number } | null>();

/** The one way that tools read a screen: it masks passwords, keeps refs in step and leaves the read in the trail. */
export async function readScreen(call: DeviceCall, options: { thorough?: boolean } = {}): Promise<Screen> {
  const { device, ctx } = call;
  const startedAt = ctx.clock.monotonic();
  const screen = hidePasswords(await device.readScreen(options, ctx));
  const endedAt = ctx.clock.monotonic();
  // On a screen of thousands of elements, each of these stages takes long enough to hold up other clients.
  await shareTurn();
  const layout = layoutOf(screen);
  await shareTurn();
  RecentReads.of(device).add({ layout, isThorough: options.thorough ?? false, startedAt, endedAt });
  const memory = memoryOf(call);
  memory.book.see(layout, options.thorough);
  memory.latest = screen;
  screenSizes.set(device, { width: screen.width, height: screen.height });
  const { screens } = call.trail;
  if (screens.push(screen) > MAX_TRAIL_SCREENS) screens.splice(1, 1);
  await shareTurn();
  return screen;
}

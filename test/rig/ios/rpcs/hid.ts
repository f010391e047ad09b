import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { isTooBrief, pathOfSwipe, strokeOf } from "../finger.js";
import { deviceRotation, touchedPoint } from "../glass.js";
import { Keyboard } from "./keyboard.js";
import { type RpcCall, type Rpcs, refusal, simulatorOnly } from "./rpc.js";

const BUTTONS = { 1: "home", 2: "power", 3: "power", 4: "siri", 6: "volume_up", 7: "volume_down" };
/** By HIDOrientationType, where left and right are those of the device, and where they are the interface's. */
const DEVICE_ROTATIONS = [0, 2, 1, 3];
const INTERFACE_ROTATIONS = [0, 2, 3, 1];
/** GetOrientationResponse's, by rotation. */
const ORIENTATIONS = [1, 3, 2, 4];

/** Turns one call's events into what the app model takes. A tap or a press waits in case a second one follows. */
class Playback {
  readonly #keyboard: Keyboard;
  #nowMs = 0;
  #path = [];
  #waiting: { what: string; once(): unknown } | undefined;

  constructor(private readonly call: RpcCall) {
    this.#keyboard = new Keyboard(call.simulator);
  }

  async play({ case: kind, value }) {
    const { simulator, xcode27, current } = this.call;
    const { player } = simulator;
    if (kind === "delay") this.#nowMs += value.duration * 1000;
    else if (kind === "press") await this.#press(value.action.action, value.direction === 0);
    else if (kind === "swipe") await this.#swipe(value);
    else if (kind === "text") this.#keyboard.text(value.text);
    else if (kind === "pinch") player.pinch(touchedPoint(this.call, value.center), value.scale);
    else if (kind === "shake") player.shake();
    // A simulator that has device motion is turned through that, where left and right are the device's.
    else player.rotate((current && xcode27 ? DEVICE_ROTATIONS : INTERFACE_ROTATIONS)[value.orientation]);
  }

  async flush() {
    const waiting = this.#waiting;
    this.#waiting = undefined;
    this.#keyboard.flush();
    await waiting?.once();
  }

  async #swipe(swipe) {
    const { simulator, old, signal } = this.call;
    const { start, end, delta, duration } = swipe;
    const dividesByZero = old && Math.hypot(end.x - start.x, end.y - start.y) < (delta || 10);
    const stroke = strokeOf(pathOfSwipe(swipe).map((each) => ({ ...each, ...touchedPoint(this.call, each) })));
    if (stroke && duration > 0 && !dividesByZero) await simulator.player.sendStroke(stroke, signal);
  }

  async #press({ case: kind, value }, down: boolean) {
    const { player, held } = this.call.simulator;
    if (kind === "button" && value.button > 4 && !this.call.current) {
      throw refusal("INVALID_ARGUMENT", "Unrecognized hid button type");
    }
    if (kind === "touch") await this.#finger(touchedPoint(this.call, value.point), down);
    else if (kind === "key" && down) this.#keyboard.down(Number(value.keycode));
    else if (kind === "key") held.delete(Number(value.keycode));
    else if (!down && BUTTONS[value.button] === "home") {
      await this.#onceOrTwice(
        "home",
        () => player.pressButton("home"),
        () => player.pressButton("recent"),
      );
    } else if (!down) player.pressButton(BUTTONS[value.button]);
  }

  async #finger(point, down: boolean) {
    const { simulator, signal } = this.call;
    const { player, held } = simulator;
    this.#path.push({ ...point, atMs: this.#nowMs });
    if (down) return held.add("finger");
    held.delete("finger");
    const path = this.#path.splice(0);
    if (path.length === 1) return;
    const stroke = strokeOf(path);
    if (stroke) return player.sendStroke(stroke, signal);
    const holdMs = this.#nowMs - path[0].atMs;
    if (isTooBrief(simulator, point, holdMs)) {
      const { appId, visit } = player.apps.front;
      return player.received.add({ time: Date.now(), appId, screen: visit.name, type: "tap", ...point });
    }
    await this.#onceOrTwice(
      JSON.stringify(point),
      () => player.sendTap(point, { holdMs }, signal),
      () => player.sendTap(point, { count: 2 }, signal),
    );
  }

  async #onceOrTwice(what: string, once: () => unknown, twice: () => unknown) {
    if (this.#waiting?.what === what) {
      this.#waiting = undefined;
      return twice();
    }
    await this.flush();
    this.#waiting = { what, once };
  }
}

function isKnown(kind: string | undefined, { old, current }: RpcCall) {
  if (kind === "text") return current;
  return kind !== undefined && !(old && ["pinch", "orientation", "shake"].includes(kind));
}

export const hidRpcs: Rpcs = {
  async hid(events, call) {
    simulatorOnly(call, "FBSimulatorLifecycleCommands");
    const { mac, simulator, old, session, signal } = call;
    if (simulator.state !== "Booted") throw new Error("Mach port not connected, device may not be ready yet");
    session.inputBoot ??= simulator.boots;
    if (session.inputBoot !== simulator.boots) await once(signal, "abort");
    // With Xcode 27's CoreSimulator the old companion answers OK and does nothing.
    const deaf = old && mac.coreSimulator27;
    // With motion, the app model takes the time.
    const waits = simulator.conditions.realTime && !simulator.player.apps.front.motion;
    const playback = new Playback(call);
    for await (const { event } of events) {
      signal.throwIfAborted();
      if (!isKnown(event.case, call)) throw refusal("INVALID_ARGUMENT", "Unrecognized request.event");
      if (waits && event.value.duration) await sleep(event.value.duration * 1000, 0, { signal });
      if (!deaf) await playback.play(event);
    }
    await playback.flush();
    return {};
  },

  get_orientation(_request, { simulator, current, xcode27 }) {
    if (!current) throw refusal("UNIMPLEMENTED", "");
    // One client reports that it fails there. These words are the double's own.
    if (!xcode27) throw new Error("The simulator does not report its orientation");
    return { orientation: ORIENTATIONS[deviceRotation(simulator)] };
  },

  set_orientation({ orientation }, { simulator, current }) {
    if (!current) throw refusal("UNIMPLEMENTED", "");
    simulator.player.rotate(DEVICE_ROTATIONS[orientation]);
    return {};
  },
};

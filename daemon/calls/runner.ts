import { readArguments } from "../../protocol/arguments/read.js";
import type { DeviceTarget, ToolSpec } from "../../protocol/define.js";
import type { Fields } from "../../protocol/envelope.js";
import { toHandsetError } from "../../protocol/errors.js";
import { type ToolArguments, type ToolName, type ToolOutput, type Tools, tools } from "../../protocol/tools/index.js";
import type { HeldDevice } from "../pool/leases/held-device.js";
import type { Context } from "../runtime/context.js";
import { isTurnOver, shareTurn } from "../runtime/turns.js";
import type { Admit, Around, DeviceCall, ToolCall, ToolCaller, ToolHandlers } from "./call.js";
import type { Core } from "./core.js";
import { refuseIfDisabled } from "./disabled.js";
import type { Farm } from "./farm.js";

type AnyHandler = (args: Fields, call: ToolCall) => Promise<Fields>;

export interface Toolbox {
  handlers: ToolHandlers<Tools>;
  admit: readonly Admit[];
  /** Outermost first. */
  around: readonly Around[];
  farm?: Farm;
}

const tenths = (ms: number) => Math.round(ms * 10) / 10;

/** Takes a tool call through validation, the lease and the device's queue to its handler. */
export class ToolRunner implements ToolCaller {
  /** The toolbox is asked for late, because the tools in it are made with this runner at hand. */
  constructor(
    private readonly core: Pick<Core, "pool" | "events" | "flags" | "config" | "clock">,
    private readonly toolbox: () => Toolbox,
  ) {}

  async run<Name extends ToolName>(name: Name, args: ToolArguments<Name>, ctx: Context): Promise<ToolOutput<Name>> {
    return (await this.call(name, args, { ctx, attach() {} })) as ToolOutput<Name>;
  }

  async call(name: ToolName, rawArgs: unknown, caller: ToolCall): Promise<Fields> {
    const args = this.#validate(name, rawArgs);
    const farm = caller.ctx.visitor ? undefined : this.toolbox().farm;
    return farm
      ? farm.call(name, args, caller, (own) => this.#callHere(name, own, caller))
      : this.#callHere(name, args, caller);
  }

  async callHere(name: ToolName, args: Fields, caller: ToolCall): Promise<Fields> {
    refuseIfDisabled(this.core.config, name);
    return this.#callHere(name, args, caller);
  }

  async #callHere(name: ToolName, args: Fields, caller: ToolCall): Promise<Fields> {
    const { clock, flags, pool } = this.core;
    for (const admit of this.toolbox().admit) admit(name, args, caller);
    const { effect, needs, concurrent }: ToolSpec = tools[name];
    const arrived = clock.monotonic();
    let started = arrived;
    const result = needs
      ? await pool.use(
          args as DeviceTarget,
          { name, effect, needs, concurrent, callerGone: caller.callerGone },
          caller.ctx,
          (held, ctx) => {
            started = clock.monotonic();
            return this.#onDevice(this.#deviceCall(name, args, held, { ...caller, ctx }));
          },
        )
      : await this.#handleFor(name, args, caller);
    if (!flags.enabled("debug-perf")) return result;
    const ended = clock.monotonic();
    const timings = {
      totalMs: tenths(ended - arrived),
      queuedMs: tenths(started - arrived),
      runMs: tenths(ended - started),
    };
    return { ...result, timings };
  }

  #validate(name: ToolName, args: unknown): Fields {
    refuseIfDisabled(this.core.config, name);
    const { input, group }: ToolSpec = tools[name];
    return readArguments(input, args, { what: `tool ${name}`, group });
  }

  /** As `#handle`, within what the caller may do. A tool's own inner calls need no such check. */
  #handleFor(name: ToolName, args: Fields, call: ToolCall, held?: HeldDevice): Promise<Fields> {
    const { visitor } = call.ctx;
    return visitor
      ? visitor.run(name, args, (placed) => this.#handle(name, placed, call), held)
      : this.#handle(name, args, call);
  }

  #handle(name: ToolName, args: Fields, call: ToolCall): Promise<Fields> {
    return (this.toolbox().handlers[name] as AnyHandler)(args, call);
  }

  #deviceCall(tool: ToolName, args: Fields, held: HeldDevice, caller: ToolCall): DeviceCall {
    const { info, device, tenancy, session } = held;
    const call: DeviceCall = {
      ...caller,
      info,
      device,
      tenancy,
      session,
      tool,
      args,
      facts: { screens: [], touches: [] },
      run: async <Name extends ToolName>(inner: Name, rawArgs: ToolArguments<Name>) => {
        const innerArgs = this.#validate(inner, rawArgs);
        const innerCall: DeviceCall = { ...call, tool: inner, args: innerArgs };
        return (await this.#handle(inner, innerArgs, innerCall)) as ToolOutput<Name>;
      },
    };
    return call;
  }

  async #onDevice(call: DeviceCall): Promise<Fields> {
    const { clock, events } = this.core;
    const { around } = this.toolbox();
    // A queue of calls on a device that answers at once would never let the event loop turn.
    if (isTurnOver()) {
      await shareTurn();
      call.ctx.signal.throwIfAborted();
    }
    const enter = (depth: number): Promise<Fields> =>
      around[depth]?.(call, () => enter(depth + 1)) ?? this.#handleFor(call.tool, call.args, call, call);
    const startedAt = clock.now();
    const started = clock.monotonic();
    let code: string | undefined;
    try {
      return await enter(0);
    } catch (error) {
      code = toHandsetError(error).code;
      throw error;
    } finally {
      const { target, touches } = call.facts;
      events.emit("call", {
        deviceId: call.info.deviceId,
        sessionId: call.session?.sessionId,
        tool: call.tool,
        startedAt,
        durationMs: tenths(clock.monotonic() - started),
        success: code === undefined,
        code,
        // A field's text is what somebody typed.
        target: target?.role === "field" ? (target.label ?? target.hint) : (target?.text ?? target?.label),
        touches,
      });
    }
  }
}

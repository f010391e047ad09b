import { randomUUID } from "node:crypto";
import type { MethodSpec } from "../../../protocol/define.js";
import { HandsetError } from "../../../protocol/errors.js";
import type { Methods } from "../../../protocol/methods/index.js";
import type { LeaseRequest } from "../../../protocol/methods/sessions.js";
import type { Core } from "../../calls/core.js";
import { keptFromVisitor } from "../../pool/refusals.js";
import { onAbort } from "../../runtime/context.js";
import type { MethodCall, MethodHandlers } from "../../server/handler.js";
import type { Peer } from "../../server/peer.js";
import type { Subscriptions } from "../../server/subscriptions.js";
import { RouterTickets } from "../router-tickets.js";
import { passedMethods, type WorkerMethods, workerMethods } from "../wire.js";
import { callFor, type Router } from "./calls.js";
import { type Guest, Visit } from "./visit.js";

/** The daemon's own handlers. */
export interface OwnMethods {
  handlers: MethodHandlers<Methods>;
  subscribeIn(subscriptions: Subscriptions): MethodHandlers<Methods>["daemon/subscribe"];
}

export interface UserSetup {
  core: Core;
  own: OwnMethods;
  guest: Guest;
  subscriptions: Subscriptions;
  routerOf(peer: Peer): Router;
}

type Handler = (params: unknown, call: MethodCall) => unknown;

/** Has a handler that knows only this machine's ids take and give the user's. */
function translated(guest: Guest, { input, output }: MethodSpec, handler: Handler): Handler {
  const { ids } = guest;
  const visitor = new Visit(guest);
  const fail = (error: unknown): never => {
    throw error instanceof HandsetError ? ids.error(error) : error;
  };
  return (params, call) => {
    const visiting = {
      peer: call.peer,
      get ctx() {
        return { ...call.ctx, visitor };
      },
    };
    try {
      const result = handler(ids.inward(input, params), visiting);
      return result instanceof Promise
        ? result.then((value) => ids.outward(output, value), fail)
        : ids.outward(output, result);
    } catch (error) {
      return fail(error);
    }
  };
}

/** All that one user can ask of this worker. */
export function createUserMethods({
  core,
  own,
  guest,
  subscriptions,
  routerOf,
}: UserSetup): MethodHandlers<WorkerMethods> {
  const { pool } = core;
  const { ids, files } = guest;
  const ticketsByRouter = new WeakMap<Peer, RouterTickets>();

  function ticketsOf(peer: Peer): RouterTickets {
    const known = ticketsByRouter.get(peer);
    if (known) return known;
    const label = (want: LeaseRequest) => ({ ...want, sessionId: ids.prefix + randomUUID(), owner: ids.user });
    const tickets = new RouterTickets(core, label, ({ error, ...news }) => {
      const refusal = error && ids.error(new HandsetError(error.code as HandsetError["code"], error.message, error));
      peer.notify("ticket", { ...news, error: refusal && { ...error, message: refusal.message } });
    });
    ticketsByRouter.set(peer, tickets);
    onAbort(peer.gone, () => tickets.close());
    return tickets;
  }

  const withTickets =
    <Params>(step: (tickets: RouterTickets, params: Params) => void) =>
    (params: Params, { peer }: MethodCall) => {
      step(ticketsOf(peer), params);
      return {};
    };
  /** The methods of virtual devices reach them past the pool. */
  const unlessHeld =
    (handler: Handler): Handler =>
    (params, call) => {
      const { deviceId } = Object(params);
      const sessionId = deviceId === undefined ? undefined : pool.holderOf(deviceId);
      if (sessionId !== undefined && !ids.owns(sessionId)) throw keptFromVisitor({ label: deviceId }, { sessionId });
      return handler(params, call);
    };
  const passed = Object.fromEntries(
    Object.keys(passedMethods).map((name) => [name, unlessHeld(Reflect.get(own.handlers, name))]),
  );
  const plain: Omit<MethodHandlers<WorkerMethods>, "tools/call" | "farm/leftovers"> = {
    ...(passed as MethodHandlers<typeof passedMethods>),
    "daemon/cancel": own.handlers["daemon/cancel"],
    "daemon/subscribe": own.subscribeIn(subscriptions),
    "daemon/unsubscribe": ({ subscriptionId }, { peer }) => ({ ended: subscriptions.end(peer, subscriptionId) }),
    async "daemon/releaseSession"(params, call) {
      const answer = await own.handlers["daemon/releaseSession"](params, call);
      return { ...answer, device: answer.device && ids.device(answer.device) };
    },
    "daemon/listSessions"() {
      const { sessions, waiting } = pool.listSessions();
      return {
        sessions: sessions.map((session) =>
          ids.owns(session.sessionId) ? session : { ...session, lastAction: undefined },
        ),
        waiting: waiting.filter(({ sessionId }) => !ids.owns(sessionId)),
      };
    },
    "farm/queue": withTickets((tickets, params) => tickets.queue(params)),
    "farm/move": withTickets((tickets, params) => tickets.move(params)),
    "farm/leave": withTickets((tickets, { ticket }) => tickets.leave(ticket)),
    "farm/claim": (params, { peer }) => ({ sessions: ticketsOf(peer).claim(params) }),
    async "farm/renew"({ requests }, { ctx }) {
      const isAnyLive = requests.some(({ sessionId }) => pool.findSession(sessionId));
      return { sessions: isAnyLive ? await pool.acquireAll(requests, ctx) : undefined };
    },
    "farm/find": ({ sessionIds }) => ({ sessionIds: sessionIds.filter((sessionId) => pool.knows(sessionId)) }),
    "farm/cached": async ({ size }) => ({ hashes: await files.hashesOf(ids.user, size) }),
  };
  const handlers = Object.entries(plain).map(([name, handler]) => [
    name,
    translated(guest, workerMethods[name as keyof WorkerMethods], handler as Handler),
  ]);
  return {
    ...(Object.fromEntries(handlers) as typeof plain),
    "farm/leftovers": ({ id }) => guest.offers.byCall.get(id) ?? { files: [], recordings: [] },
    "tools/call": (params, call) => callFor(core, guest, params, call, routerOf(call.peer)),
  };
}

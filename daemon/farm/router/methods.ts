import type { Fields } from "../../../protocol/envelope.js";
import { HandsetError } from "../../../protocol/errors.js";
import type { Methods } from "../../../protocol/methods/index.js";
import type { SessionInfo, WaiterInfo } from "../../../protocol/methods/sessions.js";
import { virtualMethods } from "../../../protocol/methods/virtual.js";
import { countsOf, releaseAnswer } from "../../pool/answers.js";
import { BROADCAST_TOPICS } from "../../runtime/events.js";
import type { MethodCall, MethodHandlers } from "../../server/handler.js";
import type { Subscriptions } from "../../server/subscriptions.js";
import { notOverFarm } from "../tools.js";
import type { passedMethods } from "../wire.js";
import type { Calls } from "./calls.js";
import type { Parts } from "./parts.js";
import { withWorkers } from "./refusals.js";

type Handlers = MethodHandlers<Methods>;
type Passed = Exclude<
  keyof typeof passedMethods,
  "daemon/listSessions" | "daemon/refreshDevices" | "daemon/availableDevices"
>;

const REFRESH_MS = 30_000;
const isStream = (topic: string) => topic !== "progress" && !BROADCAST_TOPICS.some((each) => each === topic);

/** Numbers waiters by their arrival. Those asked for together have one position, in the line that listed them. */
function inOneLine(lines: WaiterInfo[][]): WaiterInfo[] {
  const all = lines.flatMap((line, index) => line.map((waiter) => ({ waiter, place: `${index} ${waiter.position}` })));
  all.sort((a, b) => a.waiter.since - b.waiter.since);
  const positions = new Map([...new Set(all.map(({ place }) => place))].map((place, index) => [place, index + 1]));
  return all.map(({ waiter, place }) => ({ ...waiter, position: positions.get(place) ?? 0 }));
}

/** Another user's router has a ticket with every worker for each kind of request, and one of them is enough to show. */
function withoutRepeats(lines: WaiterInfo[][]): WaiterInfo[][] {
  const seen = new Set<string>();
  return lines.map((line) => {
    const keys = line.map(({ owner, wants }) => JSON.stringify([owner, wants]));
    const fresh = line.filter((_, index) => !seen.has(keys[index] ?? ""));
    for (const key of keys) seen.add(key);
    return fresh;
  });
}

/** The methods of the socket that a farm changes. `own` are the daemon's, for what is on this machine. */
export function createRouterMethods(
  parts: Parts,
  calls: Calls,
  own: Handlers,
  subscriptions: Subscriptions,
): Partial<Handlers> {
  const { core, remotes, sessions, fleet, line, events, recordings, reversals } = parts;
  const withUser = (session: SessionInfo) => ({ ...session, user: fleet.userOf(session.sessionId) });

  /** Runs a method on the machine of the session or the device that it names. */
  function passed<Name extends Passed>(name: Name, isRepeatable = false): Handlers[Name] {
    const handle = (params: Fields, call: MethodCall) => {
      const { sessionId, sessionUuid = sessionId, deviceId } = Object(params);
      return calls.placeIfNamed({ sessionUuid, deviceId }, call.ctx, async (remote) =>
        remote ? remote.request(name, Object(params), call.ctx, { isRepeatable }) : own[name](Object(params), call),
      );
    };
    return handle as Handlers[Name];
  }

  const notOnWorkers =
    <Name extends "daemon/startTranscript" | "daemon/finishTranscript">(name: Name) =>
    (params: { sessionId: string }, call: MethodCall) =>
      sessions.at(params.sessionId, call.ctx, async (remote) => {
        if (remote) throw notOverFarm(name, remote.name);
        return own[name](Object(params), call);
      });

  return {
    ...Object.fromEntries(
      Object.keys(virtualMethods).map((name) => [name, passed(name as keyof typeof virtualMethods)]),
    ),
    "ide/updateService": passed("ide/updateService"),
    "daemon/sessionInfo": passed("daemon/sessionInfo", true),
    "daemon/heartbeat": passed("daemon/heartbeat", true),
    "daemon/startTranscript": notOnWorkers("daemon/startTranscript"),
    "daemon/finishTranscript": notOnWorkers("daemon/finishTranscript") as Handlers["daemon/finishTranscript"],

    async "daemon/acquireSession"(request, { ctx, peer }) {
      const [session] = await sessions.acquire([request], ctx, peer.gone).catch(withWorkers(remotes));
      if (session) return session;
      throw new HandsetError("session_ended", "The session was released while it was being granted.");
    },
    "daemon/acquireSessions": async ({ requests }, { ctx, peer }) => ({
      sessions: await sessions.acquire(requests, ctx, peer.gone).catch(withWorkers(remotes)),
    }),
    async "daemon/releaseSession"({ sessionId }, { ctx }) {
      const device = await sessions.release(sessionId, ctx);
      reversals.endSession(sessionId);
      await recordings.collect(sessionId);
      return releaseAnswer(sessionId, device);
    },
    async "daemon/listSessions"(_params, { ctx }) {
      const answers = [
        ...(await remotes.gather(ctx, (remote, step) => remote.request("daemon/listSessions", {}, step))).values(),
      ];
      const here = core.pool.listSessions();
      return {
        sessions: [...here.sessions, ...answers.flatMap((answer) => answer.sessions.map(withUser))],
        waiting: inOneLine([
          line.describe(),
          ...withoutRepeats([here.waiting, ...answers.map(({ waiting }) => waiting)]),
        ]),
      };
    },
    async "daemon/availableDevices"(_params, { ctx }) {
      return countsOf(await fleet.stats(ctx));
    },
    async "daemon/refreshDevices"(params, call) {
      const { ctx } = call;
      const refreshing = remotes.gather(
        ctx,
        (remote, step) => remote.request("daemon/refreshDevices", {}, step),
        REFRESH_MS,
      );
      const [here, answers] = await Promise.all([own["daemon/refreshDevices"](params, call), refreshing]);
      const far = [...answers].flatMap(([{ name }, { problems = [] }]) =>
        problems.map((problem) => `${name}: ${problem}`),
      );
      const problems = [...(here.problems ?? []), ...far, ...remotes.problems];
      const { totalDevices, availableDevices, stats } = countsOf(await fleet.stats(ctx));
      const addedDevices = [...answers.values()].reduce((sum, answer) => sum + answer.addedDevices, here.addedDevices);
      return {
        addedDevices,
        totalDevices,
        availableDevices,
        stats,
        problems: problems.length > 0 ? problems : undefined,
      };
    },

    async "daemon/subscribe"(params, call) {
      const { ctx, peer } = call;
      const streams = params.topics.filter(isStream);
      const target = { sessionUuid: params.sessionId, deviceId: params.deviceId };
      const begin =
        streams.length === 0
          ? undefined
          : await calls.placeIfNamed(
              target,
              ctx,
              async (remote) => remote && events.stream(remote, { ...params, topics: streams }, ctx, peer.gone),
            );
      const topics = begin ? params.topics.filter((topic) => !isStream(topic)) : params.topics;
      const answer = await own["daemon/subscribe"]({ ...params, topics }, call);
      const subscription = subscriptions.find(peer, answer.subscriptionId);
      if (subscription) await events.watch(params, subscription, ctx);
      if (subscription) begin?.(subscription);
      return answer;
    },
  };
}

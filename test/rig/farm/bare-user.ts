import { readFileSync } from "node:fs";
import { connect, nkeyAuthenticator } from "@nats-io/transport-node";
import { decodeFrame } from "../../../daemon/farm/transport/frames.js";
import { Tunnel } from "../../../daemon/farm/transport/tunnel.js";
import { systemClock } from "../../../daemon/runtime/clock.js";
import { SUBJECTS } from "../../../protocol/farm-subjects.js";
import { Wire } from "../wire.js";

/** A member's credentials without a router, for what a worker must refuse even when no router has refused it first. */
export async function connectBare(nats, name: string) {
  const connection = await connect({
    servers: nats.urls,
    authenticator: nkeyAuthenticator(readFileSync(nats.nkeyOf(name))),
  });
  const errors = [];
  void (async () => {
    for await (const status of connection.status()) if (status.type === "error") errors.push(status.error.message);
  })();
  let opened = 0;

  async function tunnel(worker: string, purpose: object, user = name) {
    const announcements = connection.subscribe(SUBJECTS.announcement(worker), { max: 1 });
    connection.publish(SUBJECTS.rollCall);
    let boot: string;
    for await (const message of announcements) ({ boot } = message.json());
    const id = `bare.${++opened}`;
    const publish = (frame) =>
      connection.isClosed() || connection.publish(`${SUBJECTS.toWorker(worker, user)}.calls.${boot}.${id}`, frame);
    const made = new Tunnel({ publish, clock: systemClock, graceMs: 120_000 });
    connection.subscribe(`${SUBJECTS.fromWorker(worker, user)}.calls.${id}.${boot}`, {
      callback: (error, message) => void (error || made.receive(decodeFrame(Buffer.from(message.data)))),
    });
    made.open(purpose);
    return made;
  }

  return {
    connection,
    /** What the server has refused. */
    errors,
    tunnel,
    /** Requests to a worker. Only `request` fits its answers. */
    link: async (worker: string, { user = name, version = "0.0.0" } = {}) =>
      new Wire(await tunnel(worker, { for: "requests", version }, user)),
  };
}

/**
 * The NATS subjects of a farm. A message does not say who sent it, so the sender's name is a word of its subject, and
 * the server's permissions let only that member publish there.
 */
export const SUBJECTS = {
  /** Asks every worker to announce itself now. */
  rollCall: "handset.who",
  announcement: (worker: string) => `handset.here.${worker}`,
  toWorker: (worker: string, user: string) => `handset.to.${worker}.${user}`,
  fromWorker: (worker: string, user: string) => `handset.from.${worker}.${user}`,
};

/** What the server must let a member do, and nothing more. */
export function permissionsOf({ worker, user }: { worker?: string; user?: string }) {
  const publish = [SUBJECTS.rollCall];
  const subscribe = [SUBJECTS.announcement("*")];
  if (worker !== undefined) {
    publish.push(SUBJECTS.announcement(worker), `${SUBJECTS.fromWorker(worker, "*")}.>`);
    subscribe.push(SUBJECTS.rollCall, `${SUBJECTS.toWorker(worker, "*")}.>`);
  }
  if (user !== undefined) {
    publish.push(`${SUBJECTS.toWorker("*", user)}.>`);
    subscribe.push(`${SUBJECTS.fromWorker("*", user)}.>`);
  }
  return { publish, subscribe };
}

import { expect, onTestFinished } from "vitest";

/** A lease for one test. */
export async function leaseOn({ daemon, deviceId }, terms = {}) {
  const { sessionId } = await daemon.call("daemon/acquireSession", { deviceId, ...terms });
  // A refusal comes as an error of the request, and a failure as a result. Here both read alike.
  const tool = (name, args?) =>
    daemon
      .tool(name, { ...args, sessionUuid: sessionId })
      .catch(({ code, message, details }) => ({ code, error: message, ...details }));
  const release = () => daemon.call("daemon/releaseSession", { sessionId });
  onTestFinished(release);
  return {
    sessionId,
    tool,
    release,
    async succeed(name, args?) {
      const result = await tool(name, args);
      expect(result, result.error).toMatchObject({ success: true });
      return result;
    },
  };
}

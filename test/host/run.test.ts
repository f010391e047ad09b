import { expect, it } from "vitest";
import { run } from "../../host/processes/run.js";

const options = (more = {}) => ({ env: { PATH: process.env.PATH }, signal: new AbortController().signal, ...more });
const shell = (script: string, more = {}) => run("sh", ["-c", script], options(more));

it("gives what a program wrote and how it ended", async () => {
  const result = await shell("cat; echo no >&2; exit 3", { input: "é\n" });
  expect(result).toEqual({ exitCode: 3, signal: undefined, stdout: "é\n", stderr: "no\n" });
  expect(await shell("kill -TERM $$")).toMatchObject({ exitCode: undefined, signal: "SIGTERM" });
});

it("does not mind a program that leaves its input unread", async () => {
  expect(await shell("exit 0", { input: Buffer.alloc(2 ** 20) })).toMatchObject({ exitCode: 0 });
});

it.each([
  ["ENOENT", "/no/such/program", []],
  ["E2BIG", "sh", ["x".repeat(2 ** 22)]],
])("says that %s kept a program from starting", async (errno, program, args) => {
  const failure = { code: "missing_program", message: expect.stringContaining(errno) };
  await expect(run(program, args, options())).rejects.toMatchObject(failure);
});

it("ends a program that writes without end", async () => {
  await expect(run("yes", [], options())).rejects.toMatchObject({ code: "too_large" });
});

it("ends a program when it is stopped, though a child of that holds its pipes", async () => {
  const stop = new AbortController();
  // The child writes until its pipe is closed.
  const running = shell("(while echo x; do sleep 0.1; done) & wait", { signal: stop.signal });
  setTimeout(() => stop.abort(new Error("enough")), 50);
  await expect(running).rejects.toThrow("enough");
});

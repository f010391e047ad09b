import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { expect, it } from "vitest";
import { ANDROID, describeTargets, IOS } from "../../rig/targets.js";
import { cli, failure, heard, lease, listen, must, onTerminal } from "./rig.js";

const isRunning = (pid: number) => {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
};

describeTargets(
  "a device's shell",
  (on) => {
    /** A shell on a connection of its own, which has printed its pid. A double's processes are this machine's. */
    async function openCat(args = {}) {
      const { wire, events } = await listen(on, "progress");
      const command = ["sh", "-c", "echo $$; exec cat"];
      const ended = wire.tool("openShell", {
        deviceId: on.deviceId,
        command,
        stream: true,
        interactive: true,
        ...args,
      });
      ended.catch(() => {});
      const said = () =>
        events()
          .map(({ output }) => Buffer.from(output?.data ?? "", "base64"))
          .join("");
      await expect.poll(said).toContain("\n");
      return { wire, ended, said, pid: Number(said()), terminalId: events()[0].item.terminalId };
    }

    it("takes words literally, and keeps the streams apart and the exit code true", async () => {
      const word = `it's "$HOME" ; * ü`;
      const command = ["sh", "-c", 'printf %s "$0"; cat; echo oops >&2; exit 42', word];
      expect(await must(on, "openShell", { command })).toMatchObject({ exitCode: 42, stdout: word, stderr: "oops\n" });
      expect(await cli(on, ["shell", ...command], { stdin: "ignore" })).toMatchObject({
        exitCode: 42,
        stdout: word,
        stderr: "oops",
      });
    });

    it("passes piped bytes through unchanged", async () => {
      const input = randomBytes(500_000);
      const { stdout, exitCode } = await cli(on, ["shell", "cat"], {
        input,
        encoding: "buffer",
        stripFinalNewline: false,
      });
      expect([exitCode, input.equals(stdout)]).toEqual([0, true]);
    });

    it("ends with its command, though stdin stays open", async () => {
      expect(await cli(on, ["shell", "echo", "-n", "hi"])).toMatchObject({ exitCode: 0, stdout: "hi" });
    });

    it("is interactive on a terminal: raw keys, resizing and the exit code", async () => {
      const { terminal, shown, exited } = onTerminal(on, ["shell"]);
      await expect.poll(shown).toMatch(/[$#] /);
      terminal.write("stty size\r");
      await expect.poll(shown).toContain("30 100");
      terminal.resize(120, 40);
      await expect.poll(() => terminal.write("stty size\r") ?? shown(), { interval: 300 }).toContain("40 120");
      terminal.write("sh -c 'echo started-$((1+1)); exec sleep 100'\r");
      await expect.poll(shown).toContain("started-2");
      terminal.write("\x03");
      await expect.poll(shown).toMatch(/started-2.*[$#] $/s);
      terminal.write("exit 7\r");
      expect(await exited).toBe(7);
    });

    it("goes no faster than its reader", async () => {
      const flood = "head -c 24000000 /dev/zero";
      const slow = cli(on, ["shell", "sh", "-c", `echo $$ >&2; exec ${flood}`], { buffer: false });
      slow.stdout.on("readable", () => {});
      const [pid] = await once(slow.stderr, "data");
      // The same work, begun later, is over.
      const unhindered = await must(on, "openShell", { command: ["sh", "-c", flood] });
      expect([unhindered.truncated, unhindered.stdout.length]).toEqual([true, 256 * 1024]);
      expect(isRunning(Number(pid))).toBe(true);
      let bytes = 0;
      for await (const chunk of slow.stdout) bytes += chunk.length;
      expect([bytes, (await slow).exitCode]).toEqual([24_000_000, 0]);
    });

    it("takes input only from its opener, and holds up no other call", async () => {
      const { wire, ended, said, terminalId } = await openCat();
      const typed = (text) => ({ terminalId, data: Buffer.from(text).toString("base64") });
      expect(await failure(on.daemon.tool("writeTerminal", typed("theirs")))).toMatchObject({
        code: "resource_not_found",
      });
      await must(on, "listApps");
      await Promise.all([
        wire.tool("writeTerminal", typed("mi")),
        wire.tool("writeTerminal", { ...typed("ne"), end: true }),
      ]);
      expect(await ended).toEqual({ success: true, exitCode: 0 });
      expect(said()).toMatch(/^\d+\nmine$/);
    });

    it("ends when its caller is gone", async () => {
      const shell = cli(on, ["shell", "sh", "-c", "echo $$; exec sleep 100"]);
      const said = heard(shell.stdout);
      await expect.poll(said).toContain("\n");
      expect(isRunning(Number(said()))).toBe(true);
      shell.kill("SIGKILL");
      await expect.poll(() => isRunning(Number(said()))).toBe(false);
    });

    it("ends with the lease", async () => {
      const release = await lease(on, "holder");
      expect(await failure(on.tool("openShell", { command: ["true"] }))).toMatchObject({ code: "device_busy" });
      const { ended, pid } = await openCat({ sessionUuid: "holder" });
      await release();
      expect((await failure(ended)).error).toMatch(/released/);
      await expect.poll(() => isRunning(pid)).toBe(false);
    });
  },
  { targets: [ANDROID, IOS] },
);

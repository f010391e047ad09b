import { randomBytes } from "node:crypto";
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { beforeEach, expect, it } from "vitest";
import { describeTargets, TARGETS } from "../../rig/targets.js";
import { appId, cli, everyPage, failure, handset, must, REMOTE_IOS } from "./rig.js";

describeTargets(
  "an app's files",
  (on) => {
    /** Each test has a folder of this machine, and one of the same name in the container. */
    let here: string;
    let there: string;
    const write = (name, content) => {
      mkdirSync(dirname(join(here, name)), { recursive: true });
      writeFileSync(join(here, name), content);
      return join(here, name);
    };
    const push = (name, content) =>
      must(on, "pushFile", { appId, source: write("source", content), path: `${there}/${name}` });
    const read = async (name) =>
      readFileSync((await must(on, "pullFile", { appId, path: `${there}/${name}` })).destination, "utf8");
    const names = async (path = "") =>
      (await must(on, "listFiles", { appId, path: `${there}/${path}` })).files.map(({ name }) => name);

    beforeEach(() => {
      here = mkdtempSync(join(on.daemon.folder, "work-"));
      there = basename(here);
    });

    it("go there and back exactly, by paths relative to the caller's folder", async () => {
      const name = `it's "ü" $HOME; *.bin`;
      const bytes = randomBytes(300_000);
      write(name, bytes);
      const pushed = await cli(on, ["files", "push", appId, name, `${there}/`], { cwd: here });
      expect(pushed.stdout, pushed.stderr).toContain(`to ${there}/${name} (300.0 kB)`);
      await cli(on, ["files", "pull", appId, `${there}/${name}`, "back/"], { cwd: here });
      expect(readdirSync(join(here, "back"))).toEqual([name]);
      expect(readFileSync(join(here, "back", name)).equals(bytes)).toBe(true);
    });

    it("are copied as whole folders, and listed in pages", async () => {
      for (const name of ["a", "b", "c", "deep/-d"]) write(`tree/${name}`, name);
      write("tree/empty", "");
      await must(on, "pushFile", { appId, source: join(here, "tree"), path: there });
      const listed = await everyPage(on, "listFiles", "files", { appId, path: `./${there}//`, limit: 2 });
      expect(listed.map(({ name }) => name)).toEqual(["a", "b", "c", "deep", "empty"]);
      // A companion tells only names.
      if (on.name !== REMOTE_IOS.name) {
        expect([listed[0], listed[3]]).toMatchObject([{ type: "file", size: 1 }, { type: "folder" }]);
      }
      const streamed = await handset(on, "files", "ls", appId, there, "--limit", "2", "--stream");
      expect(streamed.split("\n").map((line) => JSON.parse(line))).toEqual(listed);
      await must(on, "pullFile", { appId, path: there, destination: here });
      expect(readFileSync(join(here, there, "deep/-d"), "utf8")).toBe("deep/-d");
    });

    it("take a closing slash or dot for a folder, and never for a file", async () => {
      await push("new/.", "kept");
      for (const tool of ["removeFile", "moveFile"]) {
        const args = { appId, path: `${there}/new/source/`, to: `${there}/moved` };
        expect((await failure(on.tool(tool, args))).error).toContain("is a file, not a folder");
      }
      expect(await read("new/source")).toBe("kept");
    });

    it("leave this machine as it was when a pull fails", async () => {
      await push("a", "one");
      const absent = { appId, path: `${there}/absent`, destination: join(here, "made/for/it") };
      await failure(on.tool("pullFile", absent));
      const ontoFile = { appId, path: there, destination: join(here, "source"), overwrite: true };
      expect((await failure(on.tool("pullFile", ontoFile))).error).toContain("only a file replaces a file");
      expect(readdirSync(here)).toEqual(["source"]);
    });

    it("are replaced only when asked, on a device that was named", async () => {
      await push("a", "first");
      await push("b", "other");
      const again = { appId, source: write("a", "second"), path: there };
      expect((await failure(on.tool("pushFile", again))).error).toMatch(/already exists.*overwrite/);
      expect((await failure(on.tool("moveFile", { appId, path: `${there}/b`, to: `${there}/a` }))).error).toMatch(
        /already exists/,
      );
      expect((await failure(on.daemon.tool("pushFile", { ...again, overwrite: true }))).error).toMatch(
        /needs a deviceId/,
      );
      expect(await read("a")).toBe("first");
      await must(on, "pushFile", { ...again, overwrite: true });
      expect(await read("a")).toBe("second");

      const pull = { appId, path: `${there}/b`, destination: join(here, "a") };
      expect((await failure(on.tool("pullFile", pull))).error).toMatch(/already exists.*overwrite/);
      expect(readFileSync(pull.destination, "utf8")).toBe("second");
      await must(on, "pullFile", { ...pull, overwrite: true });
      expect(readFileSync(pull.destination, "utf8")).toBe("other");
    });

    it("never replace a folder, on either side", async () => {
      await push("tree/kept", "on the device");
      write("tree/mine", "here");
      const pushing = { appId, source: join(here, "tree"), path: there, overwrite: true };
      expect((await failure(on.tool("pushFile", pushing))).error).toMatch(/remove it first/);
      const pulling = { appId, path: `${there}/tree`, destination: here, overwrite: true };
      expect((await failure(on.tool("pullFile", pulling))).error).toMatch(/remove it first/);
      expect([await names("tree"), readdirSync(join(here, "tree"))]).toEqual([["kept"], ["mine"]]);
    });

    it("leave nothing behind when a pull fails", async () => {
      const kept = write("kept", "as it was");
      const pull = { appId, path: `${there}/absent`, destination: kept, overwrite: true };
      expect(await failure(on.tool("pullFile", pull))).toMatchObject({ code: "file_not_found" });
      expect([readdirSync(here), readFileSync(kept, "utf8")]).toEqual([["kept"], "as it was"]);
    });

    it("are moved and removed, a full folder only on request", async () => {
      await push("a", "text");
      await must(on, "makeFolder", { appId, path: `${there}/x/y` });
      expect(await must(on, "moveFile", { appId, path: `${there}/a`, to: `${there}/x` })).toMatchObject({
        path: `${there}/x/a`,
      });
      await must(on, "moveFile", { appId, path: `${there}/x/a`, to: `${there}/x/A` });
      expect(await names("x")).toEqual(["A", "y"]);
      const folder = { appId, path: `${there}/x` };
      expect((await failure(on.tool("moveFile", { ...folder, to: `${there}/x/y` }))).error).toMatch(/into itself/);
      expect((await failure(on.tool("removeFile", folder))).error).toMatch(/not empty/);
      expect((await failure(on.daemon.tool("removeFile", { ...folder, recursive: true }))).error).toMatch(
        /never guesses/,
      );
      await must(on, "removeFile", { ...folder, recursive: true });
      expect(await names()).toEqual([]);
      expect(await failure(on.tool("removeFile", folder))).toMatchObject({ code: "file_not_found" });
    });

    it("cannot be reached outside the container, and the container cannot be removed", async () => {
      await push("a", "text");
      for (const path of ["..", "a/../../b", "/sdcard/a"]) {
        for (const [tool, args] of [
          ["listFiles", { path }],
          ["pullFile", { path }],
          ["pushFile", { path, source: join(here, "source") }],
          ["moveFile", { path: `${there}/a`, to: path }],
          ["makeFolder", { path }],
          ["removeFile", { path }],
        ]) {
          expect((await failure(on.tool(tool, { appId, ...args }))).error).toMatch(/outside the app's container/);
        }
      }
      for (const path of ["", ".", "/", "a/.."]) {
        expect((await failure(on.tool("removeFile", { appId, path, recursive: true }))).error).toMatch(
          /container itself/,
        );
      }
      expect(await failure(on.tool("listFiles", { appId: "com.example.absent" }))).toMatchObject({
        code: "app_not_found",
      });
    });
  },
  { targets: [...TARGETS, REMOTE_IOS] },
);

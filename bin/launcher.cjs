#!/usr/bin/env node
// Runs the CLI's bundle, and for `daemon run` the daemon's, with the code that V8 compiled for them during the build.
// Another version of Node rejects that code and compiles the bundle itself, which is only slower.
const { existsSync, readFileSync } = require("node:fs");
const { pathToFileURL } = require("node:url");
const { Script } = require("node:vm");

/** For the build, which writes their caches. */
exports.scripts = {};

const importModule = async (name) => (name === "handset:daemon" ? load("daemon") : import(name));

function load(name) {
  const filename = `${__dirname}/${name}.cjs`;
  const cachePath = `${__dirname}/${name}.cache`;
  const cachedData = existsSync(cachePath) ? readFileSync(cachePath) : undefined;
  const script = new Script(readFileSync(filename, "latin1"), { filename, cachedData });
  exports.scripts[name] = { script, cachePath };
  const loaded = { exports: {} };
  script.runInThisContext()(loaded, require, importModule, pathToFileURL(filename).href);
  return loaded.exports;
}

/** These need zod, the MCP SDK or a parser, so they run from a larger bundle of the same CLI that has those inside. */
const NEED_PACKAGES = ["config", "doctor", "farm", "mcp", "run", "selftest", "workflow"];

load(NEED_PACKAGES.includes(process.argv[2]) ? "fullCli" : "cli");

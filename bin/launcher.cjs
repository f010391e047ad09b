#!/usr/bin/env node
// Runs the program, which the build has cut into pieces (scripts/build-pieces.mjs). Those that this kind of command
// is known to use come in one script, with the code that V8 compiled for them during the build. Another version of
// Node rejects that code and compiles the script itself, which is only slower. Any other piece is read when it is used.
const { existsSync, openSync, readFileSync, readSync } = require("node:fs");
const { pathToFileURL } = require("node:url");
const { compileFunction, Script } = require("node:vm");

/** These use zod, the MCP SDK or a parser, which would slow every other command's start. */
const NEED_PACKAGES = ["config", "doctor", "farm", "mcp", "run", "selftest", "workflow"];

function kindOf([command, subcommand]) {
  if (command === "daemon" && subcommand === "run") return "daemon";
  return NEED_PACKAGES.includes(command) ? "fullCli" : "cli";
}

// Held open, so that a daemon goes on with its own code when the package is upgraded under it.
const piecesFile = openSync(`${__dirname}/pieces.bin`);

function read(position, length) {
  const bytes = Buffer.allocUnsafe(length);
  readSync(piecesFile, bytes, 0, length, position);
  return bytes;
}

/** The file begins with the position of each piece, and of the last one's end. A piece's first line is its name. */
function compilePiece(index, parameters) {
  const positions = read(index * 4, 8);
  const [start, end] = [positions.readUInt32LE(0), positions.readUInt32LE(4)];
  const piece = read(start, end - start).toString("latin1");
  const name = piece.slice(0, piece.indexOf("\n"));
  return compileFunction(`"use strict";${piece.slice(name.length + 1)}`, parameters, { filename: `handset:${name}` });
}

const kind = kindOf(process.argv.slice(2));
const [filename, cachePath] = [`${__dirname}/${kind}.cjs`, `${__dirname}/${kind}.cache`];
const cachedData = existsSync(cachePath) ? readFileSync(cachePath) : undefined;
const script = new Script(readFileSync(filename, "latin1"), { filename, cachedData });

/** For the build and the tests: `readLate` has the index of each piece that was not in the script. */
module.exports = { script, cachePath, readLate: [] };

// A script that comes from V8's cache cannot import(), so it is lent a function that can.
script.runInThisContext()(
  require,
  (name) => import(name),
  pathToFileURL(filename).href,
  (index, parameters) => {
    module.exports.readLate.push(index);
    return compilePiece(index, parameters);
  },
);

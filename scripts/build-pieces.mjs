// Cuts a bundle into one piece for each top-level declaration, so that each can be read, compiled and run when it is
// first used. A start then costs what it uses, however many schemas, classes and imports other features declare.
//
//     var point = z.object({ x });    piece 7:   __v[7] = z.object({ x })
//     f(point)                        each use:  f(__v[7] ?? __make(7))
//
// So a top-level initializer must not depend on when it runs, and nothing may depend on its having run.
import { parse } from "acorn";
import { enumOf, namesIn, schemasIn, subjectOf, survey } from "./build-syntax.mjs";

const FUNCTIONS = ["ArrowFunctionExpression", "FunctionExpression", "FunctionDeclaration"];
const NAMED_BY_THEIR_VARIABLE = ["ArrowFunctionExpression", "FunctionExpression", "ClassExpression"];

/**
 * Node 20 gives each `{ ...a, b }` a hidden class of its own. That takes 50 times as long as the copy, slows all code that
 * reads the object, and lasts until a full collection. It does not when another spread comes first.
 */
const SPREAD_OF_NOTHING = "...void 0";

const slot = (index) => `__v[${index}]`;
const use = (index) => `(${slot(index)}??__make(${index}))`;

/** Gives the source of a node with the edits that lie in it. One that lies inside another is left out. */
function editor(source, edits) {
  edits.sort((a, b) => a.start - b.start || b.end - a.end);
  return ({ start, end }) => {
    let [low, high] = [0, edits.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (edits[middle].start < start) low = middle + 1;
      else high = middle;
    }
    let [text, done] = ["", start];
    for (let edit = edits[low]; edit?.start < end; edit = edits[++low]) {
      if (edit.start < done) continue;
      text += source.slice(done, edit.start) + edit.text;
      done = edit.end;
    }
    return text + source.slice(done, end);
  };
}

function declarationsIn(statement) {
  if (statement.type === "VariableDeclaration") return statement.declarations;
  return statement.type.endsWith("Declaration") ? [{ id: statement.id, init: statement }] : [];
}

/**
 * Gives `pieces`, where the code of each sets `__v` at its own index, and `main`, which runs at every start: the first
 * values of variables that change, and the statements that belong to no declaration.
 */
export function cutIntoPieces(source) {
  const program = parse(source, { ecmaVersion: "latest", preserveParens: true });
  const { mentions, written, shorthands, changing, extendedCopies } = survey(program);
  const declarations = program.body.flatMap(declarationsIn);
  const names = [...new Set(declarations.flatMap(({ id }) => namesIn(id)))];
  const indexes = new Map(names.map((name, index) => [name, index]));
  const schemas = declarations.flatMap(({ init }) => schemasIn(init));
  // Written where they are used, since tight loops read them.
  const numbers = new Map(
    declarations.filter(({ init }) => typeof init?.value === "number").map(({ id, init }) => [id.name, init.raw]),
  );
  for (const call of [...declarations.map(({ init }) => init), ...program.body.map(({ expression }) => expression)]) {
    const variable = enumOf(call);
    if (variable) written.add(variable);
    changing.delete(variable?.name);
  }

  function inPlaceOf(mention) {
    const index = indexes.get(mention.name);
    if (written.has(mention)) return slot(index);
    if (changing.has(mention.name)) return `(0,${slot(index)})`;
    return numbers.has(mention.name) ? `(${numbers.get(mention.name)})` : use(index);
  }
  const textOf = editor(source, [
    ...mentions
      .filter(({ name }) => indexes.has(name))
      .map((mention) => {
        const { name, start, end } = mention;
        return { start, end, text: `${shorthands.has(start) ? `${name}:` : ""}${inPlaceOf(mention)}` };
      }),
    ...schemas.map(({ field: { start, end, key } }, at) => {
      return { start, end, text: `get ${key.name}(){return${use(names.length + at)}}` };
    }),
    ...extendedCopies.map(({ start }) => ({ start, end: start + 1, text: `{${SPREAD_OF_NOTHING},` })),
  ]);

  const pieces = [
    ...names.map((name) => ({ name, code: "" })),
    ...schemas.map(({ name, field }, at) => ({ name, code: `${slot(names.length + at)}=${textOf(field.value)};` })),
  ];
  const main = [];
  const isPiece = (name) => indexes.has(name) && !changing.has(name);
  /** Adds code to the pieces of these variables, or else to `main`. */
  function add(code, variables, isFunction = false) {
    if (!variables.every(isPiece)) main.push(code);
    else {
      for (const piece of variables.map((name) => pieces[indexes.get(name)])) {
        piece.isFunction = isFunction && piece.code === "";
        piece.code += code;
      }
    }
  }
  for (const statement of program.body) {
    if (!statement.type.endsWith("Declaration")) add(`${textOf(statement)};`, [subjectOf(statement)]);
    for (const { id, init } of declarationsIn(statement).filter(({ init }) => init)) {
      const target = id.name ? slot(indexes.get(id.name)) : textOf(id);
      const needsName = id.name && NAMED_BY_THEIR_VARIABLE.includes(init.type);
      const value = needsName ? `{${id.name}:${textOf(init)}}.${id.name}` : textOf(init);
      add(`(${target}=${value});`, namesIn(id), FUNCTIONS.includes(init.type));
    }
  }
  return { pieces, main };
}

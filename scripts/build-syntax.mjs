// What build-pieces.mjs needs to recognize in the syntax tree of a bundle.
import { base, simple } from "acorn-walk";

/** In a table given to one of these, each entry's schemas are pieces too. */
const TABLES = ["defineTools", "defineMethods"];
const SCHEMAS = ["input", "output"];

/** The variables that a pattern sets. */
export function namesIn(pattern) {
  switch (pattern?.type) {
    case "Identifier":
      return [pattern.name];
    case "ObjectPattern":
      return pattern.properties.flatMap((each) => namesIn(each.value ?? each));
    case "ArrayPattern":
      return pattern.elements.flatMap(namesIn);
    case "AssignmentPattern":
    case "RestElement":
      return namesIn(pattern.left ?? pattern.argument);
    default:
      return [];
  }
}

/** The name that a function or a class gives itself is no mention of a variable. */
const walker = {
  ...base,
  Function: (node, ...rest) => base.Function({ ...node, id: null }, ...rest),
  Class: (node, ...rest) => base.Class({ ...node, id: null }, ...rest),
};

/**
 * Every mention of a variable, those that write it, where shorthand properties start, the names that are assigned to,
 * and the objects that add to a copy. esbuild lets no inner name hide a top-level one, so scopes do not matter.
 */
export function survey(program) {
  const [mentions, written, shorthands, changing, extendedCopies] = [[], new Set(), new Set(), new Set(), []];
  const noteChange = ({ left, argument }) => {
    for (const name of namesIn(left ?? argument)) changing.add(name);
  };
  const noteShorthands = ({ properties }) => {
    for (const { shorthand, start } of properties) if (shorthand) shorthands.add(start);
  };
  const visitors = {
    Identifier: (node) => mentions.push(node),
    VariablePattern(node) {
      mentions.push(node);
      written.add(node);
    },
    UpdateExpression(node) {
      written.add(node.argument);
      noteChange(node);
    },
    AssignmentExpression: noteChange,
    ForInStatement: noteChange,
    ForOfStatement: noteChange,
    ObjectExpression(node) {
      noteShorthands(node);
      if (node.properties.length > 1 && node.properties[0].type === "SpreadElement") extendedCopies.push(node);
    },
    ObjectPattern: noteShorthands,
  };
  simple(program, visitors, walker);
  return { mentions, written, shorthands, changing, extendedCopies };
}

/** The variable of an enum as TypeScript writes it: a function called with `Name || {}` or `Name || (Name = {})`. */
export function enumOf(call) {
  const isInline = call?.type === "CallExpression" && call.callee.type === "ParenthesizedExpression";
  const [given] = isInline ? call.arguments : [];
  return given?.operator === "||" && given.left.type === "Identifier" ? given.left : undefined;
}

/** The name of what a top-level statement fills in: an enum, or `x` of `x.push(…)` or `Object.assign(x, …)`. */
export function subjectOf(statement) {
  if (statement.type === "IfStatement") return subjectOf(statement.consequent.body?.[0] ?? statement.consequent);
  const call = statement.expression;
  if (call?.type !== "CallExpression") return undefined;
  const owner = call.callee.object?.name;
  return enumOf(call)?.name ?? (owner && owner !== "Object" ? owner : call.arguments[0]?.name);
}

/** The `input` and `output` of each tool or method, if this declares some. */
export function schemasIn(init) {
  const isTable = init?.type === "CallExpression" && TABLES.includes(init.callee.name);
  return ((isTable && init.arguments[0].properties) || []).flatMap(({ key, value }) =>
    (value?.properties ?? [])
      .filter((field) => !field.shorthand && SCHEMAS.includes(field.key?.name))
      .map((field) => ({ name: `${key.name ?? key.value}.${field.key.name}`, field })),
  );
}

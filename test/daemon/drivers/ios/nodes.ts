// Builds the `capture` of a simulator.

export function node(type: string, AXLabel: string | null, [x, y, width, height]: number[], more = {}) {
  return { type, AXLabel, frame: { x, y, width, height }, ...more };
}

export function application(children: object[], [width, height] = [402, 874]) {
  return JSON.stringify([node("Application", "Garden", [0, 0, width, height], { children })]);
}

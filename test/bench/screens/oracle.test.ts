import { expect, it } from "vitest";
import { judge, labelsOf } from "./oracle.js";
import { readAndroid } from "./views.js";

function verdictOn(answer, veil: string, button: string) {
  const dump = readAndroid(`<hierarchy><node bounds="[0,0][400,800]">
    <node content-desc="Close menu" clickable="true" bounds="[0,0][400,800]" ${veil} />
    <node text="Pay &amp; go" clickable="true" bounds="[20,200][380,250]" ${button} />
  </node></hierarchy>`);
  return judge(dump, labelsOf(dump).get("Pay & go"), answer).verdict;
}

it.each([
  ["in front", 'drawing-order="1"', 'drawing-order="2"', ["right", "wrong", "wrong"]],
  ["behind", 'drawing-order="2"', 'drawing-order="1"', ["wrong", "wrong", "right"]],
  ["of unknown order", "", "", ["undecidable", "wrong", "undecidable"]],
])("the oracle judges a tap on, a tap beside and a refusal of a button %s", (_, veil, button, verdicts) => {
  const answers = [{ point: { x: 200, y: 225 } }, { point: { x: 200, y: 500 } }, { refusal: "covered" }];
  expect(answers.map((answer) => verdictOn(answer, veil, button))).toEqual(verdicts);
});

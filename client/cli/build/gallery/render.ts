import { counted } from "../../../../host/words.js";
import type { Appearance } from "../../../../protocol/models/device-state.js";
import type { Shot } from "./capture.js";
import type { Scenario } from "./scenarios.js";

/** Marks a file as one that the next run may replace. */
export const MARK = "<!-- Made by handset screenshots -->";

export interface Gallery {
  title: string;
  scenarios: Scenario[];
  appearances: (Appearance | undefined)[];
  /** For each device, its shots. */
  devices: Shot[][];
}

const html = (text: string) => text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
/** CommonMark lets any ASCII punctuation be escaped. These are all that can start markup within a line or a table. */
const markdown = (text: string) => text.replace(/\s+/g, " ").replace(/[\\`*_{}[\]<>()#!|~&$:@]/g, "\\$&");
const href = (file: string) => file.split("/").map(encodeURIComponent).join("/");
const caption = ({ device, appearance }: Shot) => (appearance ? `${device}, ${appearance}` : device);

function shotsOf({ devices, appearances }: Gallery, { name }: Scenario): Shot[][] {
  return devices.map((shots) =>
    appearances.flatMap((appearance) =>
      shots.filter((shot) => shot.scenario === name && shot.appearance === appearance),
    ),
  );
}

export function renderMarkdown(gallery: Gallery): string {
  const row = (cells: string[]) => `| ${cells.join(" | ")} |`;
  const cell = (shot: Shot) =>
    shot.file
      ? `![${markdown(`${shot.scenario}, ${caption(shot)}`)}](${href(shot.file)})`
      : `Failed: ${markdown(shot.error ?? "")}`;
  const headings = [
    "Device",
    ...gallery.appearances.map((each) => ({ light: "Light", dark: "Dark", current: "Screen" })[each ?? "current"]),
  ];
  const sections = gallery.scenarios.map((scenario) => {
    const rows = shotsOf(gallery, scenario).map((shots) => row([markdown(shots[0]?.device ?? ""), ...shots.map(cell)]));
    const table = [row(headings), row(headings.map(() => "---")), ...rows].join("\n");
    return `## ${markdown(scenario.name)}\n\n${markdown(scenario.link)}\n\n${table}`;
  });
  return `${[MARK, `# ${markdown(gallery.title)}`, ...sections].join("\n\n")}\n`;
}

const STYLE = `
:root { color-scheme: light dark; --quiet: #5d6470; --line: #d5d8de; --bad: #b3261e; background: #f6f7f9; color: #16181d }
@media (prefers-color-scheme: dark) { :root { --quiet: #a0a7b4; --line: #3a3f4a; --bad: #ffb4ab; background: #16181d; color: #eceef2 } }
body { margin: 0; padding: 24px clamp(16px, 4vw, 48px) 48px; font: 15px/1.45 system-ui, sans-serif; overflow-wrap: anywhere }
h1 { margin: 0; font-size: 26px }
h2 { margin: 0; font-size: 19px }
p { margin: 2px 0 14px; color: var(--quiet) }
nav { display: flex; flex-wrap: wrap; gap: 4px 18px }
section { margin-top: 24px; padding-top: 20px; border-top: 1px solid var(--line) }
.shots { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(190px, 40vw), 1fr)); gap: 20px }
figure { margin: 0 }
figcaption { margin-top: 6px; font-size: 13px; color: var(--quiet) }
img, .failed { display: block; box-sizing: border-box; width: 100%; border: 1px solid var(--line); border-radius: 14px }
.failed { padding: 14px; border: 1px dashed var(--bad); color: var(--bad); font-size: 13px }
`;

export function renderHtml(gallery: Gallery): string {
  const figure = (shot: Shot) => {
    const picture = shot.file
      ? `<a href="${href(shot.file)}"><img src="${href(shot.file)}" alt="${html(`${shot.scenario}, ${caption(shot)}`)}"></a>`
      : `<div class="failed"><strong>Failed.</strong> ${html(shot.error ?? "")}</div>`;
    return `<figure>${picture}<figcaption>${html(caption(shot))}</figcaption></figure>`;
  };
  const links = gallery.scenarios.map(({ name }, index) => `<a href="#s${index + 1}">${html(name)}</a>`);
  const sections = gallery.scenarios.map(
    (scenario, index) => `<section id="s${index + 1}">
<h2 dir="auto">${html(scenario.name)}</h2>
<p><code>${html(scenario.link)}</code></p>
<div class="shots">
${shotsOf(gallery, scenario).flat().map(figure).join("\n")}
</div>
</section>`,
  );
  return `<!doctype html>
${MARK}
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${html(gallery.title)}</title>
<style>${STYLE}</style>
<h1>${html(gallery.title)}</h1>
<p>${summarize(gallery.devices.flat())}</p>
<nav>${links.join("\n")}</nav>
${sections.join("\n")}
</html>
`;
}

export function summarize(shots: Shot[]): string {
  const taken = shots.filter(({ file }) => file).length;
  return `${counted(taken, "screenshot")}${taken < shots.length ? `, ${shots.length - taken} failed` : ""}`;
}

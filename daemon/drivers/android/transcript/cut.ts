import { z } from "zod";
import type { Exchange } from "../../../../protocol/models/transcript.js";
import { type Aliases, LEFT_OUT } from "../../transcript/aliases.js";
import { ClipboardTexts, linesThat } from "../../transcript/contents.js";
import type { Cut } from "../../transcript/transcript.js";

/** Settings, the app that searches it, and the system's own dialogs. */
const SHOWN_APP = /^(android|com\.android\.settings|com\.(google\.)?android\.settings\.intelligence)$/;
const KEPT_PACKAGE = /:(com\.android\.settings\s*$|io\.appium\.uiautomator2\.)/;
const KEPT_PROPERTY =
  /^\[(ro\.(product\.(model|manufacturer|cpu\.\w+)|build\.version\.\w+|hardware|(boot|kernel)\.qemu(\.avd_name)?|serialno)|sys\.boot_completed)\]|^\w+ (size|density):/;
const SYSTEM_WINDOW = /^\s*Window #\d+ Window\{\S+ u\d+ (InputMethod|StatusBar|NavigationBar|Taskbar)\d*\}/;
const WORDS = /(\s(?:text|content-desc|hint|tooltip-text|pane-title|error)=)("[^"]+"|'[^']+')/g;

const valueBody = z.looseObject({ value: z.string() });
const clipboardBody = z.looseObject({ content: z.string() });

const inBase64 = (encoded: string, change: (text: string) => string) =>
  Buffer.from(change(Buffer.from(encoded, "base64").toString())).toString("base64");

/** Other apps' windows keep their shape and lose their words. A key keeps its letter, by which a keyboard is known. */
function cutHierarchy(xml: string, { names }: Aliases): string {
  return xml.replace(/<[\w.$-]+(?:\s+[\w:-]+=(?:"[^"]*"|'[^']*'))+/g, (tag) => {
    const isShown = SHOWN_APP.test(/\spackage="([^"]*)"/.exec(tag)?.[1] ?? "") && !tag.includes(":id/account_avatar");
    return tag.replace(WORDS, (_, start: string, quoted: string) => {
      const isOneLetter = quoted.length === 3;
      return start + (isShown || isOneLetter ? names.apply(quoted) : `"${LEFT_OUT}"`);
    });
  });
}

function cutWindows(dump: string): string {
  const entries = dump.split(/^(?=\s*Window #\d+ )/m).filter((entry) => SYSTEM_WINDOW.test(entry));
  const facts = /Window #\d+ |mDisplayId=|isVisible=|isReadyForDisplay|touchable region=|\b(mFrame|frame)=/;
  return `\n${linesThat(facts, entries.join(""))}`;
}

function cutOutput(command: string, output: string, aliases: Aliases): string {
  if (command.includes("uiautomator dump")) {
    const [xml = "", windows] = output.split(/(?<=<\/hierarchy>)/);
    return cutHierarchy(xml, aliases) + (windows ? cutWindows(windows) : "");
  }
  if (command.includes("dumpsys window")) return linesThat(/^\s*(mCurrentFocus|mFocusedApp)=/, output);
  if (/\bpm list /.test(command)) return linesThat(KEPT_PACKAGE, output);
  if (!/\bgetprop\b/.test(command)) return output;
  return linesThat(KEPT_PROPERTY, output).replace(/(\.avd_name\]: \[)[^\]]+/g, "$1Device");
}

export function cutAndroid(aliases: Aliases): Cut {
  const clipboard = new ClipboardTexts();

  function cutCall(exchange: Exchange): Exchange {
    const { request, input, answer } = exchange;
    const written = request.endsWith("/set_clipboard") && clipboardBody.safeParse(input).data;
    if (written) {
      const content = inBase64(written.content, (text) => clipboard.written(text));
      return { ...exchange, input: { ...written, content } };
    }
    const body = valueBody.safeParse(answer?.body).data;
    if (!body) return exchange;
    const value = request.endsWith("/get_clipboard")
      ? inBase64(body.value, (text) => clipboard.read(text))
      : cutHierarchy(body.value, aliases);
    return { ...exchange, answer: { ...answer, body: { ...body, value } } };
  }

  return (exchange) => {
    const { via, request, answer } = exchange;
    if (via === "http") return cutCall(exchange);
    if (!answer?.stdout) return exchange;
    return { ...exchange, answer: { ...answer, stdout: cutOutput(request, answer.stdout, aliases) } };
  };
}

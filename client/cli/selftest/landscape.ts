import { type Bitmap, decodePng } from "../../../host/images/convert.js";
import type { Observation } from "../../../protocol/models/observation.js";
import { type Check, type Subject, skipIfUnsupported, verify } from "./subject.js";
import { searchBarOn } from "./typing.js";

/** Settings does not turn on an iPhone. */
const SAFARI = "com.apple.mobilesafari";
/** The least step in brightness between two pixels that is the edge of a letter or an icon. */
const EDGE = 48;
/** A larger element is a container, which says nothing of where its words are. */
const MAX_SHARE_OF_SCREEN = 0.25;

/** How many edges lie where the screen has words, in the picture as it is and in the picture upside down. */
function edgesOnWords({ width, height, data }: Bitmap, { elements, screenSize }: Observation) {
  const scale = width / screenSize.width;
  const hasWords = new Uint8Array(width * height);
  const within = (value: number, most: number) => Math.min(most, Math.max(0, Math.round(value * scale)));
  for (const { bounds } of [...elements.text, ...elements.clickable.filter(({ role }) => role === "field")]) {
    const [left, right] = [within(bounds.left, width), within(bounds.right, width)];
    const [top, bottom] = [within(bounds.top, height), within(bounds.bottom, height)];
    if ((right - left) * (bottom - top) > width * height * MAX_SHARE_OF_SCREEN) continue;
    for (let y = top; y < bottom; y++) hasWords.fill(1, y * width + left, y * width + right);
  }
  const green = (pixel: number) => data[pixel * 4 + 1] ?? 0;
  const edges = { upright: 0, upsideDown: 0 };
  for (let pixel = 1; pixel < hasWords.length; pixel++) {
    if (pixel % width === 0 || Math.abs(green(pixel) - green(pixel - 1)) < EDGE) continue;
    edges.upright += hasWords[pixel] ?? 0;
    edges.upsideDown += hasWords[hasWords.length - 1 - pixel] ?? 0;
  }
  return edges;
}

async function verifyUpright(subject: Subject, screen: Observation): Promise<void> {
  const { attachments } = await subject.tool("screenshot", { format: "png", maxWidth: 1200 });
  const picture = await decodePng(Buffer.from(String(attachments?.[0]?.data), "base64"));
  verify(picture.width > picture.height, `The screenshot is sideways: ${picture.width}×${picture.height}.`);
  if (subject.options.picturesAreBlank) return;
  const { upright, upsideDown } = edgesOnWords(picture, screen);
  const counts = `${upright} edges lie on the screen's words, and ${upsideDown} would if it were turned over`;
  verify(upright > upsideDown, `The screenshot is upside down or blank: ${counts}.`);
}

const isEditing = ({ focusedElement, keyboard }: Observation) => focusedElement?.role === "field" || Boolean(keyboard);

function landscapeCheck(name: string, orientation: "landscape" | "reverse_landscape"): Check {
  return {
    name,
    needs: ["launchApp", "readScreen", "rotate", "tap", "screenshot"],
    async run(subject) {
      const appId = subject.device.platform === "ios" ? SAFARI : subject.settingsId;
      await subject.tool("launchApp", { appId, coldBoot: true });
      await subject.untilSteady("showed the app", ({ elements }) => elements.clickable.length > 0);
      await subject.undoing(
        async () => {
          await subject.tool("rotate", { orientation }).catch(skipIfUnsupported);
          const wide = await subject.untilSteady("became wide", ({ screenSize: size }) => size.width > size.height);
          await verifyUpright(subject, wide);
          verify(!isEditing(wide), "The field had the focus before it was tapped.");
          // The field is along one edge, so a tap that is turned wrongly misses it.
          await subject.tapMiddleOf(searchBarOn(wide));
          await subject.until("showed that the tap reached the search field", isEditing);
        },
        (on) => on.tool("rotate", { orientation: "portrait" }),
      );
    },
  };
}

export const LANDSCAPE_CHECKS: readonly Check[] = [
  landscapeCheck("turns to landscape and back", "landscape"),
  landscapeCheck("turns to the other landscape and back", "reverse_landscape"),
];

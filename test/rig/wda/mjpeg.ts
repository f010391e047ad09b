// WebDriverAgent 16.12's FBMjpegServer.
import type { Duplex } from "node:stream";
import { setTimeout as delay } from "node:timers/promises";

const GREETING =
  "HTTP/1.0 200 OK\r\nServer: WDA MJPEG Server\r\nConnection: close\r\nMax-Age: 0\r\nExpires: 0\r\nCache-Control: no-cache, private\r\nPragma: no-cache\r\nContent-Type: multipart/x-mixed-replace; boundary=--BoundaryString\r\n\r\n";
const MAX_FPS = 60;
const MAX_PENDING_FRAMES = 4;
/** For each number of clockwise quarter turns that makes a picture upright. */
const EXIF_ORIENTATIONS = [1, 6, 3, 8];

export class MjpegDouble {
  /** Those that have written something, each with the frames that it has not taken yet. */
  readonly clients = new Map<Duplex, number>();
  /** Upright pictures to send in turn, in place of the app model's. The last one stays. */
  script: Buffer[] = [];
  readonly #sockets = new Set<Duplex>();
  #last: { png: Buffer; key: string; jpeg: Buffer } | undefined;
  #isRunning = false;

  constructor(private readonly wda) {}

  serve(socket: Duplex) {
    this.#sockets.add(socket);
    socket.on("error", () => {}).on("end", () => socket.destroy());
    socket.on("close", () => {
      this.#sockets.delete(socket);
      this.clients.delete(socket);
    });
    socket.once("data", () => {
      socket.write(GREETING);
      this.clients.set(socket, 0);
      if (!this.#isRunning) void this.#run();
    });
    socket.resume();
  }

  disconnect() {
    for (const socket of this.#sockets) socket.destroy();
  }

  async #run() {
    this.#isRunning = true;
    while (this.clients.size > 0) {
      const rate = this.wda.settings.mjpegServerFramerate;
      const [jpeg] = await Promise.all([this.#picture(), delay(1000 / (rate > 0 && rate <= MAX_FPS ? rate : MAX_FPS))]);
      const head = `--BoundaryString\r\nContent-type: image/jpeg\r\nContent-Length: ${jpeg.length}\r\n\r\n`;
      const part = Buffer.concat([Buffer.from(head), jpeg, Buffer.from("\r\n\r\n")]);
      for (const [socket, pending] of this.clients) {
        if (pending >= MAX_PENDING_FRAMES) continue;
        this.clients.set(socket, pending + 1);
        socket.write(part, () => this.clients.has(socket) && this.clients.set(socket, this.clients.get(socket) - 1));
      }
    }
    this.#isRunning = false;
  }

  /** The pixels are those of the panel, in portrait. Only the metadata says how the screen is turned. */
  async #picture() {
    const { settings, player } = this.wda;
    const png = (this.script.length > 1 ? this.script.shift() : this.script[0]) ?? (await this.wda.picture());
    const turns = settings.mjpegFixOrientation ? 0 : (4 - player.rotation) % 4;
    const quality = Math.max(1, settings.mjpegServerScreenshotQuality);
    const key = `${turns} ${quality}`;
    if (this.#last?.key === key && this.#last.png.equals(png)) return this.#last.jpeg;
    const { default: sharp } = await import("sharp");
    const panel = sharp(png).rotate(-90 * turns);
    const jpeg = await panel.withMetadata({ orientation: EXIF_ORIENTATIONS[turns] }).jpeg({ quality }).toBuffer();
    this.#last = { png, key, jpeg };
    return jpeg;
  }
}

import { randomInt } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:net";
import { LOCKDOWN_PORT } from "./lockdownd.js";

/**
 * libimobiledevice connects to a phone on Wi-Fi by its address, not through usbmuxd. This gives the phone one on
 * loopback, and returns the means to stop. lockdownd's port is fixed, so on Linux each phone has an address of its own.
 */
export async function serveOnWifi(phone) {
  phone.address =
    process.platform === "linux" ? `127.${randomInt(1, 255)}.${randomInt(255)}.${randomInt(1, 255)}` : "127.0.0.1";
  // Each service has a port of its own, since the next may be started before this one's connection is accepted.
  const services = Array.from({ length: 8 }, () =>
    createServer((socket) => phone.ports[socket.localPort]?.serve(socket)),
  );
  let started = 0;
  const servicePort = () => services[started++ % services.length].address().port;
  const lockdown = createServer((socket) => phone.lockdownd.serve(socket, phone, "Network", servicePort));
  const sockets = [];
  for (const [server, port] of [...services.map((server) => [server, 0]), [lockdown, LOCKDOWN_PORT]]) {
    server.on("connection", (socket) => sockets.push(socket.on("error", () => {})));
    await once(server.listen(port, phone.address), "listening");
  }
  return () => {
    for (const server of [...services, lockdown]) server.close();
    for (const socket of sockets) socket.destroy();
  };
}

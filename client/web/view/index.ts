export { createView, type View, type ViewOptions } from "./middleware.js";
export { type ServedView, type ServeOptions, serveView } from "./server.js";

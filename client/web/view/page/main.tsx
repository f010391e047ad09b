import { render } from "preact";
import { App } from "./app.js";
import { Link } from "./link.js";
import "../../shared/page/theme.css";
import "./styles/base.css";
import "./styles/overview.css";
import "./styles/backups.css";
import "./styles/device.css";
import "./styles/panels.css";

// A browser would leave the page for a file that is dropped beside the screen.
for (const name of ["dragover", "drop"] as const) {
  addEventListener(name, (event) => event.dataTransfer?.types.includes("Files") && event.preventDefault());
}

render(<App link={new Link()} />, document.body);

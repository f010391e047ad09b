import { render } from "preact";
import { App } from "./app.js";
import { Header } from "./header.js";
import { firstToShow, modelOf } from "./model.js";
import { Empty } from "./parts.js";
import "../../shared/page/theme.css";
import "./frame.css";
import "./panes.css";

const model = modelOf(JSON.parse(document.getElementById("trace")?.textContent ?? ""));
const { plan, sessionId } = model.history;
const first = model.calls.find(({ number }) => location.hash === `#${number}`) ?? firstToShow(model);
document.title = `${plan?.name ?? sessionId} · handset trace`;

render(
  first ? (
    <App model={model} first={first} />
  ) : (
    <>
      <Header model={model} />
      <Empty>{plan?.error ?? "This session has made no call."}</Empty>
    </>
  ),
  document.getElementById("root") ?? document.body,
);

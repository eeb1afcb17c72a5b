// The page as a whole.

import { alarmBar, footer, overlays, topBar, warningBar } from "./frame.js";
import { headline, verdictOf } from "./headline.js";
import { h, render } from "./lib/dom.js";
import { empty } from "./lib/parts.js";
import { live, onChange, ui, update } from "./lib/store.js";
import { listen } from "./lib/stream.js";
import { map } from "./map/map.js";
import { incidents } from "./panels/incidents.js";
import { side } from "./panels/side.js";
import { timeline } from "./timeline.js";

function page() {
  if (live.status) {
    const classes = { class: ui.connection !== "live" && "outdated" };
    const panels = h("div.panels", map(), side(), timeline(), incidents());
    return [alarmBar(), h("main", classes, headline(), warningBar(), panels), footer()];
  }
  const text = "It may be starting, catching up or a standby. This page keeps trying.";
  const lost = ui.connection === "lost";
  return h("div.card.blank", lost ? empty("The twin does not answer", text) : empty("Connecting…"));
}

onChange(() => {
  const state =
    ui.connection === "lost" ? "Disconnected" : live.status && verdictOf(live.status).title;
  document.title = [state, live.status?.network, "fso-twin"].filter(Boolean).join(" · ");
  render(document.getElementById("console"), [topBar(), h("div", page()), overlays()]);
});
// A hidden tab hears nothing, so its title must not go on saying that all is well.
document.addEventListener("visibilitychange", () => {
  document.title = [live.status?.network, "fso-twin"].filter(Boolean).join(" · ");
});
update();
listen();

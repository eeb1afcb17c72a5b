// The tabs beside the map.

import { h } from "../lib/dom.js";
import { live, ui, update } from "../lib/store.js";
import { demands } from "./demands.js";
import { feeds } from "./feeds.js";
import { links } from "./links.js";
import { plans } from "./plans.js";
import { whatIf } from "./what-if.js";
import { why } from "./why.js";

const TABS = {
  why: ["Why", why],
  links: ["Links", links],
  demands: ["Demands", demands],
  plans: ["Plans", plans],
  "what-if": ["What if", whatIf],
  feeds: ["Feeds", feeds],
};

const open = (tab) => update({ tab, highlight: null });

function onkeydown(event) {
  const names = Object.keys(TABS);
  const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!step) return;
  open(names.at((names.indexOf(ui.tab) + step) % names.length));
  document.getElementById(`tab-${ui.tab}`).focus();
}

export function side() {
  const wanting = {
    plans: live.plans.some((plan) => plan.recommended && plan.diff.changes.length),
    feeds: live.pipeline.feeds.some((feed) => feed.error && feed.last_attempt),
  };
  const tabs = Object.entries(TABS).map(([name, [text]]) => {
    const chosen = name === ui.tab;
    const aria = { role: "tab", "aria-selected": chosen, "aria-controls": "panel" };
    const props = {
      ...aria,
      id: `tab-${name}`,
      tabindex: chosen ? 0 : -1,
      onclick: () => open(name),
    };
    return h("button", { ...props, class: wanting[name] && "wanting" }, text);
  });
  const panel = { key: ui.tab, id: "panel", role: "tabpanel", "aria-labelledby": `tab-${ui.tab}` };
  return h(
    "section.card.side",
    h("div.tabs", { role: "tablist", onkeydown }, tabs),
    h("div.panel", panel, TABS[ui.tab][1]()),
  );
}

// All that the page is drawn from.

/** The sections of the server's stream, as last received. */
export const live = {};

/** What the operator has chosen, and what has been fetched for them. */
export const ui = {
  connection: "connecting",
  heardAt: null,
  tab: "why",
  link: null,
  highlight: null,
  hours: 24,
  expanded: {},
  filter: "",
  zoom: { scale: 1, x: 0, y: 0 },
  sizes: {},
  scenario: { failed_links: [], failed_sites: [] },
  asking: false,
  answer: null,
  refusal: null,
  dialog: null,
  toast: null,
};

let draw = () => {};
let due = false;

export function onChange(callback) {
  draw = callback;
}

export function update(changes) {
  Object.assign(ui, changes);
  if (due) return;
  due = true;
  requestAnimationFrame(() => {
    due = false;
    draw();
  });
}

export function selectLink(link) {
  update({ link, tab: "links", highlight: null });
  // On a narrow screen the details lie below the map.
  const panel = document.querySelector(".side");
  if (panel.getBoundingClientRect().top > innerHeight - 160) panel.scrollIntoView();
  document.getElementById("panel").scrollTop = 0;
}

/** A `created` hook that keeps the element's size in `ui.sizes[name]`. */
export function measure(name) {
  return (element) => {
    const observer = new ResizeObserver(([{ contentRect }]) => {
      if (!element.isConnected) return observer.disconnect();
      const { width, height } = contentRect;
      update({ sizes: { ...ui.sizes, [name]: { width, height } } });
    });
    observer.observe(element);
  };
}

let dialogs = 0;

/** Open a dialog of `title`, `text`, `action`, `confirm` and, to ask for one, `secret`. */
export function ask(dialog) {
  update({ dialog: { ...dialog, key: ++dialogs } });
}

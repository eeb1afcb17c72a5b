// Keeps `live` current, and connects again for as long as the page is in view.

import { live, update } from "./store.js";

const RETRY_MS = 1500;
// The server speaks at least every 5 s.
const SILENCE_MS = 15000;

let source;
let timer;

function hangUp() {
  source?.close();
  clearTimeout(timer);
}

function lost() {
  hangUp();
  update({ connection: "lost" });
  timer = setTimeout(connect, RETRY_MS);
}

function expectNews() {
  clearTimeout(timer);
  timer = setTimeout(lost, SILENCE_MS);
}

function connect() {
  source = new EventSource("console/events");
  source.onerror = lost;
  source.onmessage = ({ data }) => {
    const sections = JSON.parse(data);
    const { version } = sections.server ?? live.server;
    if (live.server && version !== live.server.version) return location.reload();
    Object.assign(live, sections);
    update({ connection: "live", heardAt: Date.now() });
    expectNews();
  };
  expectNews();
}

export function listen() {
  // A browser allows six connections to a server, so hidden tabs give theirs up.
  document.addEventListener("visibilitychange", () => {
    hangUp();
    update({ connection: "connecting" });
    if (!document.hidden) connect();
  });
  if (!document.hidden) connect();
}

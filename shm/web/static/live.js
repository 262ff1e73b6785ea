// Keeps a page up to date: it is fetched again, and each region marked data-live that has changed is replaced.
import { drawCharts, forgetCharts } from "./charts.js";
import { errorNote, request } from "./http.js";

const PAUSE = 3000;
const PATIENCE = 20000;
const served = new Map();
let asked = 0;
let heardAt = new Date();
let loading = Promise.resolve();

export function startLive() {
  for (const region of document.querySelectorAll("[data-live]")) served.set(region.id, region.outerHTML);
  repeat(refresh);
  showCurrentTab();
  document.addEventListener("click", (event) => {
    const link = event.target.closest("a[data-swap]");
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    show(link.href);
  });
}

// Less often where the service is slow, and not at all while nobody looks.
export async function repeat(work) {
  for (let pause = PAUSE; ; ) {
    await new Promise((resolve) => setTimeout(resolve, pause));
    if (document.hidden) await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
    const started = performance.now();
    await work();
    pause = Math.min(Math.max(PAUSE, 10 * (performance.now() - started)), PATIENCE);
  }
}

export function show(address) {
  history.replaceState(null, "", address);
  return refresh();
}

export async function refresh() {
  const turn = ++asked;
  let page;
  try {
    const response = await request(location.href, { signal: AbortSignal.timeout(PATIENCE) });
    page = new DOMParser().parseFromString(await response.text(), "text/html");
  } catch (error) {
    return setOffline(error.message);
  }
  if (turn !== asked) return;
  setOffline(null);
  for (const fresh of page.querySelectorAll("[data-live]")) {
    const region = document.getElementById(fresh.id);
    if (!region || served.get(fresh.id) === fresh.outerHTML || inUse(region)) continue;
    served.set(fresh.id, fresh.outerHTML);
    const focused = region.contains(document.activeElement) && document.activeElement.textContent;
    forgetCharts(region);
    region.replaceWith(fresh);
    [...fresh.querySelectorAll("a, button")].find((one) => one.textContent === focused)?.focus({ preventScroll: true });
    enliven(fresh);
    if (fresh.id === "tabs") showCurrentTab();
  }
}

export function enliven(root) {
  drawCharts(root);
  // One after another: each holds one of the service's few workers. The slowest must not keep the others waiting.
  const places = ["[data-load]:not([data-last])", "[data-load][data-last]"].flatMap((one) => [...root.querySelectorAll(one)]);
  for (const place of places) loading = loading.then(() => load(place));
}

async function load(place) {
  try {
    await fill(place, await request(place.dataset.load));
  } catch (error) {
    place.replaceChildren(errorNote(error));
  }
}

// With a fragment, which the service has escaped.
export async function fill(place, response) {
  const html = await response.text();
  forgetCharts(place);
  place.innerHTML = html;
  enliven(place);
}

function inUse(region) {
  const typing = [...region.querySelectorAll("input, textarea")].some((one) => one.value !== one.defaultValue);
  const choosing = region.contains(document.activeElement) && document.activeElement.matches("input, textarea, select");
  return typing || choosing || region.querySelector("details[open] form, [aria-busy]") !== null;
}

function setOffline(reason) {
  const banner = document.getElementById("offline");
  const time = heardAt.toLocaleTimeString("en-GB", { timeZoneName: "short" });
  banner.textContent = `Not up to date: this page shows how things stood at ${time}. ${reason}`;
  banner.hidden = reason === null;
  document.body.classList.toggle("offline", reason !== null);
  if (reason === null) heardAt = new Date();
}

function showCurrentTab() {
  const tab = document.querySelector("#tabs [aria-current]");
  if (tab) tab.parentElement.scrollLeft = tab.offsetLeft - innerWidth / 2 + tab.offsetWidth / 2;
}

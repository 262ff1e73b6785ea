// The chart of one signal. It follows the newest readings, and fetches finer ones as you zoom.
import { draw, fromDate } from "./charts.js";
import { request } from "./http.js";
import { repeat } from "./live.js";

const SHORTEST = 10;
const LONGEST = 200 * 365 * 86400e3;
const iso = (milliseconds) => new Date(milliseconds).toISOString();

export function startViewer(viewer) {
  const part = (selector) => viewer.querySelector(selector);
  const chart = part(".chart");
  const { address, from, to, last } = viewer.dataset;
  // Either { last: seconds up to now, 0 for all } or { from, to }.
  let view = from ? { from, to } : { last: Number(last) };
  let axis;
  let asked = 0;
  let dragging = false;
  let listening = false;

  async function update() {
    const turn = ++asked;
    const form = part("[name=form]").value;
    for (const button of viewer.querySelectorAll("[data-seconds]")) button.ariaPressed = Number(button.dataset.seconds) === view.last;
    try {
      const figure = await (await request(`${address}?${new URLSearchParams({ ...view, form })}`)).json();
      if (turn !== asked || dragging) return;
      axis = figure.x;
      await draw(chart, figure, { doubleClick: false });
      const span = view.last === 0 || !axis.range ? {} : { from: iso(axis.range[0] - axis.offset), to: iso(axis.range[1] - axis.offset) };
      part("[data-download]").href = `${viewer.dataset.export}?${new URLSearchParams({ ...span, form, flags: true })}`;
      part("[data-note]").textContent = figure.note;
      part("[data-following]").hidden = !view.last;
      if (!listening) listen();
    } catch (error) {
      part("[data-note]").textContent = error.message;
      part("[data-following]").hidden = true;
    }
  }

  function zoomTo(start, end) {
    const half = Math.min(Math.max(end - start, SHORTEST), LONGEST) / 2;
    const middle = (start + end) / 2 - axis.offset;
    choose({ from: iso(middle - half), to: iso(middle + half) });
  }

  // The span goes into the address, so that it can be sent to a colleague and stays for the next signal.
  function choose(wanted) {
    view = wanted;
    const here = new URL(location.href);
    for (const key of ["from", "to"]) view[key] ? here.searchParams.set(key, view[key]) : here.searchParams.delete(key);
    history.replaceState(null, "", here);
    update();
  }

  function listen() {
    listening = true;
    chart.addEventListener("pointerdown", () => (dragging = true));
    for (const name of ["pointerup", "pointercancel"]) addEventListener(name, () => (dragging = false), true);
    chart.on("plotly_relayout", (change) => {
      const [start, end] = [change["xaxis.range[0]"], change["xaxis.range[1]"]];
      if (start && end) zoomTo(fromDate(start), fromDate(end));
    });
  }

  viewer.addEventListener("click", ({ target: { dataset } }) => {
    if (dataset.seconds) choose({ last: Number(dataset.seconds) });
    if (!axis?.range || !(dataset.move || dataset.zoom)) return;
    const [start, end] = axis.range;
    const middle = (start + end) / 2 + (end - start) * Number(dataset.move ?? 0);
    const half = ((end - start) / 2) * Number(dataset.zoom ?? 1);
    zoomTo(middle - half, middle + half);
  });
  part("[name=form]").addEventListener("change", update);
  update();
  repeat(() => view.last === undefined || dragging || update());
}

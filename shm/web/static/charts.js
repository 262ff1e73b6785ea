// Draws the figures of shm/web/charts with plotly.js, which is fetched only by a page that has one.
import { errorNote, request } from "./http.js";

const DASHES = { dashed: "dash", dotted: "dot" };
const SYMBOLS = { points: ["circle", 6], diamonds: ["diamond", 12], squares: ["square", 9], crosses: ["x-thin-open", 7] };
let plotly;

function loadPlotly() {
  plotly ??= new Promise((resolve, reject) => {
    const script = Object.assign(document.createElement("script"), { src: new URL("plotly.min.js", import.meta.url) });
    script.onload = () => resolve(window.Plotly);
    script.onerror = () => reject(new Error("The chart library could not be loaded. Reload the page."));
    document.head.append(script);
  });
  return plotly;
}

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
// Plotly reads a few tags, links among them, in every text.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const wrapped = (text) => text.match(/.{1,48}(\s|$)|.{1,48}/gs)?.map(plain).join("<br>") ?? "";
const faint = (hex) => `rgba(${[1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16))},0.15)`;

// As text, since plotly would move a number into the browser's own zone.
function asDate(milliseconds) {
  const whole = Math.floor(milliseconds);
  return new Date(whole).toISOString().slice(0, -1) + Math.min(Math.round((milliseconds - whole) * 10), 9);
}

export function fromDate(text) {
  const [date, time = "00:00"] = String(text).split(/[ T]/);
  const [hours, minutes = 0, seconds = 0] = time.split(":").map(Number);
  return Date.parse(`${date}T00:00Z`) + ((hours * 60 + minutes) * 60 + seconds) * 1000;
}

function traceOf(series, place) {
  const color = colour(series.tone);
  const x = series.x.map((value) => (value === null ? null : place(value)));
  const trace = { x, y: series.y, name: plain(series.name), showlegend: series.name !== "", customdata: series.links };
  Object.assign(trace, series.labels.length ? { hovertext: series.labels.map(wrapped), hoverinfo: "text" } : { hoverinfo: "x+y" });
  if (series.kind === "bars") return { ...trace, type: "bar", marker: { color } };
  if (series.kind === "band") {
    const outline = { x: [...x, ...x.toReversed()], y: [...series.y, ...series.lower.toReversed()] };
    return { ...trace, ...outline, mode: "none", fill: "toself", fillcolor: faint(color), hoverinfo: "skip" };
  }
  if (series.kind in SYMBOLS) {
    const [symbol, size] = SYMBOLS[series.kind];
    return { ...trace, mode: "markers", marker: { color, symbol, size, line: { color: colour("card"), width: size > 6 ? 1.2 : 0 } } };
  }
  const shape = series.kind === "steps" ? "hv" : "linear";
  return { ...trace, mode: "lines", line: { color, shape, dash: DASHES[series.kind] ?? "solid", width: x.length > 500 ? 1.1 : 1.8 } };
}

function axisOf(axis, place) {
  return {
    title: { text: plain(axis.title), standoff: 8 },
    type: axis.scale === "time" ? "date" : axis.scale,
    range: axis.range?.map(place),
    autorange: !axis.range,
    automargin: true,
    zeroline: false,
    exponentformat: "power",
    minexponent: axis.scale === "log" ? 3 : 5,
    ...(axis.scale === "log" && { dtick: 1 }),
    nticks: innerWidth < 720 ? 4 : 0,
    gridcolor: colour("line"),
    linecolor: colour("line-strong"),
  };
}

export async function draw(chart, figure, extra = {}) {
  const Plotly = await loadPlotly();
  if (!chart.isConnected) return;
  const same = (value) => value;
  const place = figure.x.scale === "time" ? asDate : same;
  const shade = { type: "rect", yref: "paper", y0: 0, y1: 1, layer: "below", fillcolor: faint(colour("muted")) };
  const layout = {
    margin: { l: 8, r: 12, t: 8, b: 8 },
    font: { family: getComputedStyle(chart).fontFamily, size: 12, color: colour("muted") },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    xaxis: { ...axisOf(figure.x, place), showgrid: figure.x.scale !== "time", showline: true, tickangle: 0, ticks: "outside", tickcolor: colour("line-strong") },
    yaxis: { ...axisOf(figure.y, same), fixedrange: true },
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom" },
    hovermode: "closest",
    hoverlabel: { bgcolor: colour("card"), bordercolor: colour("line-strong"), font: { color: colour("ink") }, align: "left" },
    // A finger on a chart scrolls the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    shapes: figure.shaded.map(([start, end]) => ({ ...shade, x0: place(start), x1: place(end), line: { width: 1, color: shade.fillcolor } })),
    bargap: 0.12,
  };
  const traces = figure.series.map((series) => traceOf(series, place));
  for (const trace of traces) trace.visible = chart.data?.find((old) => old.name === trace.name)?.visible ?? true;
  const first = !chart.data;
  if (first) chart.replaceChildren();
  await Plotly.react(chart, traces, layout, { displayModeBar: false, responsive: true, showTips: false, ...extra });
  if (first) {
    chart.on("plotly_click", ({ points: [{ customdata: link }] }) => {
      if (link) location.assign((chart.dataset.linksFrom ?? "") + link);
    });
  }
}

export function drawCharts(root) {
  root.querySelectorAll("[data-figure], [data-chart]").forEach(async (chart) => {
    const { figure, chart: address } = chart.dataset;
    try {
      loadPlotly();
      await draw(chart, figure ? JSON.parse(figure) : await (await request(address)).json());
    } catch (error) {
      chart.replaceChildren(errorNote(error));
    }
  });
}

export function forgetCharts(root) {
  for (const chart of root.querySelectorAll(".js-plotly-plot")) window.Plotly.purge(chart);
}

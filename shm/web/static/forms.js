// Forms that send their fields to the API as JSON, filter a list, or fetch a fragment.
import { request, submitting, toast } from "./http.js";
import { fill, refresh, show } from "./live.js";

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;

function quantity(text) {
  // Read as a list or as one number, "35,1" would be wrong half the time.
  if (/\d,\d/.test(text)) throw new Error(`“${text}” has a comma between digits. Write decimals with a point, and no separator of thousands.`);
  return NUMBER.test(text) ? Number(text) : text;
}

function pair(line) {
  const [name, value] = line.split("=").map((part) => part.trim());
  if (!value) throw new Error(`Write “${line}” as NAME = VALUE.`);
  return [name, quantity(value)];
}

const READERS = {
  quantity,
  list: (text) => [text],
  numbers: (text) => text.split(/,?\s+|;|,$/).filter(Boolean).map(quantity),
  pairs: (text) => Object.fromEntries(text.split("\n").filter((line) => line.trim()).map(pair)),
};

function fieldsOf(form) {
  const fields = {};
  for (const field of form.querySelectorAll("[name]:enabled")) {
    const text = field.value.trim();
    if (field.type === "checkbox") {
      if (field.checked) fields[field.name] = true;
    } else if (text) fields[field.name] = READERS[field.dataset.as]?.(text) ?? text;
  }
  return fields;
}

async function send(form) {
  const { post, delete: remove, show: key, done } = form.dataset;
  const json = { body: JSON.stringify(fieldsOf(form)), headers: { "Content-Type": "application/json" } };
  const response = await request(post ?? remove, post ? { method: "POST", ...json } : { method: "DELETE" });
  form.reset();
  switchCase(form);
  form.closest("details")?.removeAttribute("open");
  if (key) {
    const output = form.querySelector("output");
    output.textContent = (await response.json())[key];
    output.parentElement.hidden = false;
  }
  toast(done);
  form.querySelector("[aria-busy]")?.removeAttribute("aria-busy");
  if (form.contains(document.activeElement)) document.activeElement.blur();
  await refresh();
}

async function upload(form, button) {
  const outcome = document.getElementById("outcome");
  outcome.replaceChildren();
  const address = `${form.dataset.address}?dry_run=${button.value}`;
  await fill(outcome, await request(address, { method: "POST", body: new FormData(form) }));
  await refresh();
}

async function reload(form) {
  const place = form.closest("[data-load]");
  await fill(place, await request(`${place.dataset.load}?${new URLSearchParams(fieldsOf(form))}`));
}

async function ask(form) {
  await fill(document.getElementById("outcome"), await request(`${form.dataset.fetch}?${new URLSearchParams(fieldsOf(form))}`));
}

function filter(form) {
  const address = new URL(location.href);
  address.searchParams.delete("offset");
  for (const [name, value] of new FormData(form)) {
    if (value) address.searchParams.set(name, value);
    else address.searchParams.delete(name);
  }
  return show(address);
}

function switchCase(form) {
  const chosen = form.querySelector("[data-switch]")?.value;
  for (const group of form.querySelectorAll("[data-case]")) group.disabled = !group.dataset.case.split("|").includes(chosen);
}

export function startForms() {
  document.addEventListener("submit", (event) => {
    const { target: form, submitter } = event;
    const work = [
      ["[data-post], [data-delete]", send],
      ["[data-reload]", reload],
      ["[data-fetch]", ask],
      ["[data-filter]", filter],
      ["#upload", upload],
    ].find(([selector]) => form.matches(selector))?.[1];
    if (!work) return;
    event.preventDefault();
    if (!form.dataset.confirm || confirm(form.dataset.confirm)) submitting(form, submitter, () => work(form, submitter));
  });
  let typing;
  document.addEventListener("input", ({ target }) => {
    if (target.matches("[data-switch]")) switchCase(target.form);
    if (!target.form?.matches("[data-filter]")) return;
    clearTimeout(typing);
    typing = setTimeout(() => filter(target.form), 200);
  });
  // A browser may have put an earlier choice back.
  addEventListener("pageshow", () => document.querySelectorAll("form").forEach(switchCase));
}

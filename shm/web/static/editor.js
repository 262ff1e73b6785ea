// The editor of a structure file: checked as you type, tried out, and applied on top of the revision that was opened.
import { API, element, request, submitting, toast } from "./http.js";
import { fill, refresh } from "./live.js";

export function startEditor(form, outcome) {
  const [text, gutter, faults, conflict] = ["textarea", ".gutter", ".faults", "[data-conflict]"].map((one) => form.querySelector(one));
  let revision = Number(form.dataset.revision);
  let stored = text.value;
  let faulty = new Map();
  let checking = false;
  let typing;

  const post = (address, method = "POST", headers = {}) =>
    request(address, { method, body: text.value, headers: { "Content-Type": "application/toml", ...headers } });

  function numberLines() {
    const lines = text.value.split("\n").map((_, index) => {
      const fault = faulty.get(index + 1);
      return Object.assign(element("span", index + 1, fault ? "faulty" : ""), { title: fault ?? "" });
    });
    gutter.replaceChildren(...lines);
    gutter.scrollTop = text.scrollTop;
  }

  function goTo(line) {
    const lines = text.value.split("\n");
    const start = lines.slice(0, line - 1).reduce((sum, one) => sum + one.length + 1, 0);
    text.focus();
    text.setSelectionRange(start, start + (lines[line - 1]?.length ?? 0));
    text.scrollTop = (line - 5) * parseFloat(getComputedStyle(text).lineHeight);
  }

  function report(errors, remarks = []) {
    faulty = new Map(errors.map(({ line, message }) => [line, message]));
    const items = errors.map(({ line, message }) => {
      const item = element("li", message, "error");
      item.prepend(Object.assign(element("button", `Line ${line}`, "small"), { type: "button", onclick: () => goTo(line) }));
      return item;
    });
    faults.replaceChildren(...items, ...remarks.map((remark) => element("li", remark)));
    numberLines();
  }

  // One at a time, and again if the text has changed meanwhile.
  async function check() {
    if (checking) return;
    checking = true;
    const checked = text.value;
    const found = await post(`${API}/check`).then((response) => response.json(), (error) => error.problem);
    checking = false;
    if (text.value !== checked) return check();
    report(found.errors ?? [], found.valid ? ["The file is valid.", ...found.warnings] : found.errors ? [] : [found.detail]);
  }

  function baseOn(number) {
    revision = number;
    form.querySelector("[data-based-on]").textContent = `Revision ${number}`;
    conflict.querySelector("a").search = `?earlier=${number}`;
    conflict.hidden = true;
  }

  async function apply(id) {
    const sent = text.value;
    const condition = revision ? { "If-Match": `"${revision}"` } : { "If-None-Match": "*" };
    const done = await (await post(`${API}/structures/${id}/definition`, "PUT", condition)).json();
    stored = sent;
    if (!revision) return location.assign(`/structures/${id}`);
    baseOn(done.revision);
    outcome.replaceChildren();
    report([], done.warnings);
    toast(done.changed ? `Revision ${done.revision} is in force.` : "Nothing has changed.");
    await refresh();
  }

  async function act(action) {
    clearTimeout(typing);
    const checked = await (await post(`${API}/check`)).json();
    if (!checked.valid) return report(checked.errors);
    report([], checked.warnings);
    const id = form.dataset.structure ?? checked.structure;
    if (action === "apply") return apply(id);
    const sent = text.value;
    outcome.replaceChildren(element("div", "Computing. A large model or a long record can take minutes.", "card waiting"));
    const answer = await post(`/structures/${id}/draft/${action}`).finally(() => outcome.replaceChildren());
    if (text.value !== sent) throw new Error("The text has changed meanwhile, so that result is not shown. Ask again.");
    await fill(outcome, answer);
    outcome.scrollIntoView({ behavior: "smooth", block: "nearest" });
  }

  // The revision is noted now: one that comes later still has not been seen.
  async function showConflict() {
    const present = await (await request(`${API}/structures/${form.dataset.structure}`)).json();
    conflict.querySelector("button").onclick = () => baseOn(present.revision);
    conflict.hidden = false;
  }

  form.addEventListener("submit", (event) => {
    event.preventDefault();
    submitting(form, event.submitter, () =>
      act(event.submitter.value).catch((error) => {
        if (error.problem?.errors) return report(error.problem.errors);
        if (error.problem?.status !== 412) throw error;
        if (revision) return showConflict();
        throw new Error("A structure with this id exists already. Choose another id.");
      }),
    );
  });
  text.addEventListener("input", () => {
    faults.replaceChildren(element("li", "Checking…"));
    // A preview of another text would mislead.
    outcome.replaceChildren();
    numberLines();
    clearTimeout(typing);
    typing = setTimeout(check, 600);
  });
  text.addEventListener("scroll", () => (gutter.scrollTop = text.scrollTop));
  addEventListener("beforeunload", (event) => text.value !== stored && event.preventDefault());
  numberLines();
}

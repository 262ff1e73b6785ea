// Requests to the service, and telling people what came of them. Text is only ever set as text.
export const API = "/api/v1";

export class Refused extends Error {
  constructor(problem) {
    super(problem.detail);
    this.problem = problem;
  }
}

export async function request(address, { headers, ...options } = {}) {
  let response;
  try {
    response = await fetch(address, { ...options, headers: { "X-Requested-With": "dashboard", ...headers } });
  } catch {
    throw new Refused({ status: 0, detail: "The service does not answer. Check the connection, and try again." });
  }
  if (response.redirected) throw new Refused({ status: 401, detail: "You have been signed out." });
  if (response.ok) return response;
  const fallback = { status: response.status, detail: `The service answered with the status ${response.status}.` };
  throw new Refused(await response.json().catch(() => fallback));
}

export function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

export function errorNote(error) {
  const note = element("p", error.message, "error");
  note.role = "alert";
  return note;
}

export function toast(text) {
  const note = element("p", text);
  document.getElementById("toasts").append(note);
  setTimeout(() => note.remove(), 5000);
}

// Runs a form's work with its buttons locked, and shows a refusal within the form.
export async function submitting(form, button, work) {
  const buttons = [...form.querySelectorAll("button")];
  form.querySelector(":scope > .error")?.remove();
  for (const one of buttons) one.disabled = true;
  button?.setAttribute("aria-busy", "true");
  try {
    await work();
  } catch (error) {
    form.append(errorNote(error));
  } finally {
    for (const one of buttons) one.disabled = false;
    button?.removeAttribute("aria-busy");
  }
}

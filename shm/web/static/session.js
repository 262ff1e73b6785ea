// Signing in and out. The token is exchanged for an HttpOnly cookie, and kept nowhere.
import { API, request, submitting } from "./http.js";

export function startSession() {
  document.getElementById("sign-out")?.addEventListener("click", async () => {
    await request(`${API}/session`, { method: "DELETE" }).catch((error) => {
      if (error.problem.status !== 401) throw error;
    });
    location.assign("/sign-in");
  });
  const form = document.getElementById("sign-in");
  if (!form) return;
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    signIn(form, document.getElementById("token").value);
  });
  const fromAddress = () => {
    const token = location.hash.slice(1);
    if (!token.startsWith("shm_")) return;
    history.replaceState(null, "", location.pathname + location.search);
    signIn(form, token);
  };
  addEventListener("hashchange", fromAddress);
  fromAddress();
}

function signIn(form, token) {
  submitting(form, form.querySelector("button"), async () => {
    const wrong = new Error("This token is not valid. It may have expired, or been revoked.");
    if (!/^[\w-]+$/.test(token.trim())) throw wrong;
    const headers = { Authorization: `Bearer ${token.trim()}` };
    await request(`${API}/session`, { method: "POST", headers }).catch((error) => {
      throw error.problem.status === 401 ? wrong : error;
    });
    const next = new URL(new URLSearchParams(location.search).get("next") ?? "/", location.origin);
    location.replace(next.origin === location.origin ? next.href : "/");
  });
}

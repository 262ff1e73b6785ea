// Gives each page the behaviour that its markup asks for.
import { startEditor } from "./editor.js";
import { startForms } from "./forms.js";
import { enliven, startLive } from "./live.js";
import { startSession } from "./session.js";
import { startViewer } from "./viewer.js";

const byId = (id) => document.getElementById(id);

startSession();
startForms();
if (document.querySelector("[data-live]")) startLive();
enliven(document);
if (byId("viewer")) startViewer(byId("viewer"));
if (byId("editor")) startEditor(byId("editor"), byId("outcome"));

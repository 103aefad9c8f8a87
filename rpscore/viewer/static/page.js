// Starts the viewer on a page of its own. The server's viewer.js holds all the other scripts.
import { askServer, showViewer } from "./viewer.js";

showViewer(document.querySelector("main"), askServer);

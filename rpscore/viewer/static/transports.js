// The two ways to ask Python for the present state. Each takes a request, and gives a reply's bytes.
import { showViewer } from "./viewer.js";

const LOST_AFTER_MILLISECONDS = 30000;

/** Ask the server of `rpscore view`. The address is relative, so it keeps the port and the token. */
export async function askServer(request) {
  const response = await fetch("ask", { method: "POST", body: JSON.stringify(request) });
  if (!response.ok) throw new Error(await response.text());
  return new Uint8Array(await response.arrayBuffer());
}

/** Ask a notebook's kernel. Replies go to every view of the widget, so each request has an id. */
function askKernel(model, request) {
  const id = Math.random();
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => receive({ id, error: "no reply" }), LOST_AFTER_MILLISECONDS);
    function receive(message, [bytes] = []) {
      if (message.id !== id) return;
      clearTimeout(timer);
      model.off("msg:custom", receive);
      if (message.error) reject(new Error(message.error));
      else resolve(new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.byteLength));
    }
    model.on("msg:custom", receive);
    model.send({ id, request: JSON.stringify(request) });
  });
}

// This is what anywidget calls in a notebook.
export default {
  render: ({ model, el }) => showViewer(el, (request) => askKernel(model, request)),
};

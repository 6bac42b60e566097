// Keeps a page up to date, by fetching it again and changing only what differs.
// Nodes that stay are never replaced, so focus, scrolling and open panels stay too.

const interval = 3000;
let paused = false;

const keyOf = (node) => node.nodeName + " " + (node.getAttribute?.("id") ?? node.dataset?.key ?? "");
const hasFocus = (node) => node.contains(document.activeElement);
const isKept = (node) => node.matches?.("[data-keep], form[data-edited]") || (node.nodeName === "FORM" && hasFocus(node));

function morph(old, fresh) {
  if (isKept(old) || old.isEqualNode(fresh)) return;
  if (old.nodeType !== Node.ELEMENT_NODE) {
    old.nodeValue = fresh.nodeValue;
    return;
  }
  for (const name of new Set([...old.getAttributeNames(), ...fresh.getAttributeNames()])) {
    const value = fresh.getAttribute(name);
    if (name === "open" || value === old.getAttribute(name)) continue;
    if (value === null) old.removeAttribute(name);
    else old.setAttribute(name, value);
  }
  morphChildren(old, fresh);
}

// Children are paired by their id or data-key, and otherwise in order.
function morphChildren(old, fresh) {
  const spare = Map.groupBy(old.childNodes, keyOf);
  const wanted = [...fresh.childNodes].map((child) => {
    const match = spare.get(keyOf(child))?.shift();
    if (match) morph(match, child);
    return match ?? child;
  });
  for (const child of [...spare.values()].flat()) child.remove();

  let next = old.firstChild;
  for (const child of wanted) {
    // Moving a node would blur it, so the others move around the focused one.
    if (child === next || hasFocus(child)) next = child.nextSibling;
    else old.insertBefore(child, next);
  }
}

function show(state) {
  const button = document.getElementById("live");
  if (!button) return;
  button.textContent = state;
  button.dataset.state = state;
  button.hidden = !("live" in document.body.dataset);
}

async function update() {
  const response = await fetch(location.href, { headers: { "Plenum-Live": "1" }, redirect: "manual", signal: AbortSignal.timeout(30000) });
  if (response.type === "opaqueredirect") {
    // The sign-in has ended. Somebody with a form half filled can sign in again in another tab.
    if (!document.querySelector("form[data-edited]")) location.assign(location.pathname + location.search);
    return "Signed out";
  }
  if (response.status >= 500) return "Reconnecting";
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
  if (!fresh.getElementById("notices")) return "Reconnecting"; // A proxy's page, and not ours.
  if (!paused) {
    document.title = fresh.title;
    morph(document.body, fresh.body);
  }
  return "Live";
}

async function run() {
  show("Live");
  for (let took = 0; "live" in document.body.dataset; ) {
    // A page that is slow to make is asked for less often.
    await new Promise((resolve) => setTimeout(resolve, Math.max(interval, 5 * took)));
    if (paused || document.hidden || getSelection().type === "Range") continue;
    const began = performance.now();
    const state = await update().catch(() => "Reconnecting");
    took = Math.min(performance.now() - began, 6000);
    if (!paused) show(state);
  }
}

document.addEventListener("click", (event) => {
  if (event.target.id !== "live") return;
  paused = !paused;
  show(paused ? "Paused" : "Live");
});
document.addEventListener("input", (event) => event.target.form?.setAttribute("data-edited", ""));
// A form that was refused comes back filled in, and the next update would empty it.
if (document.querySelector("#notices [role=alert]")) {
  for (const form of document.forms) form.setAttribute("data-edited", "");
}
run();

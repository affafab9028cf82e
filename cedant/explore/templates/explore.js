// The address holds the whole state, and the server makes the page of it.
"use strict";
let state = new URLSearchParams(location.search);
let changes = 0, fetching = false, searching = false, timer;
const token = state.get("token");
const byId = (id) => document.getElementById(id);
const say = (text) => { byId("message").textContent = text; };
const isTerm = (key) => /^~?\d+\./.test(key);

async function ask(path, method = "GET") {
  let response;
  try {
    response = await fetch(`${path}?${state}`, { method });
  } catch {
    throw new Error("Cedant does not answer. Is `cedant explore` still running?");
  }
  if (!response.ok) throw new Error(await response.text());
  return response;
}

// Changes only what differs, so that focus, scrolling and what is being typed stay.
function morph(old, fresh) {
  if (old.isEqualNode(fresh) && !old.querySelector?.("input") && !old.matches?.("input")) return;
  if (old.nodeName !== fresh.nodeName || !old.attributes) return old.replaceWith(fresh);
  for (const { name } of [...old.attributes]) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) old.setAttribute(name, value);
  if (old.matches("input, select")) {
    if (old !== document.activeElement) Object.assign(old, { value: fresh.value, checked: fresh.checked });
    return;
  }
  const children = [...old.childNodes], wanted = [...fresh.childNodes];
  wanted.forEach((node, n) => (children[n] ? morph(children[n], node) : old.append(node)));
  children.slice(wanted.length).forEach((node) => node.remove());
}

function show(html) {
  const page = new DOMParser().parseFromString(html, "text/html");
  const sound = page.getElementById("state").dataset.sound === "yes";
  for (const id of ["controls", "state", ...(sound ? ["figures"] : [])]) morph(byId(id), page.getElementById(id));
}

// One request at a time: a slider that is dragged skips the values in between.
async function update() {
  changes += 1;
  clearTimeout(timer);
  if (fetching) return;
  fetching = true;
  document.body.ariaBusy = "true";
  try {
    for (let asked; asked !== changes; ) {
      asked = changes;
      history.replaceState(null, "", `?${state}`);
      show(await (await ask("/")).text());
    }
    follow();
  } catch (error) {
    fail(error);
  }
  fetching = false;
  document.body.ariaBusy = "false";
}

function fail(error) {
  byId("state").dataset.sound = "no";
  say(error.message);
}

// Once the hand rests, estimates give way to measurements, and a recording is watched.
function follow() {
  const pending = byId("state").dataset.pending, asked = changes;
  if (!pending) return;
  timer = setTimeout(async () => {
    try {
      const html = await (await ask(pending === "measured" ? "/measured" : "/")).text();
      if (asked === changes) { show(html); follow(); }
    } catch (error) {
      if (asked === changes) fail(error);
    }
  }, pending === "measured" ? 250 : 1000);
}

function forget(isDropped) {
  state = new URLSearchParams([...state].filter(([key]) => !isDropped(key)));
}

function release(slot) {
  forget((key) => key.replace("~", "").startsWith(`${slot}.`));
}

function set(name, text) {
  state.delete(name);  // so that the last change comes last
  state.append(name, text);
}

byId("controls").addEventListener("input", ({ target }) => {
  const [, key] = target.name.split(".");
  let text = target.type === "checkbox" ? String(+target.checked) : target.value;
  if (target.type === "range") byId(target.name).value = text = target.dataset.stops.split(" ")[target.value];
  const first = target.closest("fieldset").dataset.first;  // of a tower that is quoted whole
  if (key === "quote") document.querySelectorAll(`[data-first="${first}"]`).forEach((layer) => release(layer.dataset.slot));
  // Moving a term of a treaty means buying it.
  if (isTerm(target.name) && key !== "buy") set(`${first}.buy`, "1");
  set(target.name, text);
  target.focus();
  say("");
  update();
});

function editPins(edit) {
  const pins = state.getAll("pin");
  edit(pins);
  state.delete("pin");
  pins.forEach((pin) => state.append("pin", pin));
}

const actions = {
  release: ({ slot }) => release(slot),
  reset: () => forget((key) => key !== "token" && key !== "pin"),
  pin: () => state.append("pin", new URLSearchParams([...state].filter(([key]) => isTerm(key)))),
  unpin: ({ pin }) => editPins((pins) => pins.splice(+pin, 1)),
  show({ pin }) {
    forget(isTerm);
    for (const [key, text] of new URLSearchParams(state.getAll("pin")[+pin])) set(key, text);
  },
  record: () => ask("/record", "POST"),
  async optimise() {
    if (searching) return;
    const asked = changes;
    searching = true;
    say("Searching…");
    const found = await ask("/optimise", "POST").then((own) => own.json()).finally(() => { searching = false; });
    if (asked !== changes) return say("The terms were changed during the search, so its answer was dropped.");
    state = new URLSearchParams(`token=${token}&${found.query}`);
    say(found.message);
  },
};

document.addEventListener("click", async ({ target }) => {
  if (!target.dataset.action || target.ariaDisabled === "true") return;
  try {
    if (!searching) say("");
    await actions[target.dataset.action](target.dataset);
    update();
  } catch (error) {
    say(error.message);
  }
});

follow();

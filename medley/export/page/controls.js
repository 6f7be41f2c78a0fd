// Handle clicks, drags and keys.

const SKIP_SECONDS = 5;
const RESTART_SECONDS = 2; // later than this in a fragment, "previous" goes to its own start
const STATUS_MILLISECONDS = 4000;
const WHEEL_FOR_A_STEP = 300;

let isDragging = false;
let statusTimer;

function say(message) {
  byId("status").textContent = message;
  clearTimeout(statusTimer);
  statusTimer = setTimeout(() => (byId("status").textContent = ""), STATUS_MILLISECONDS);
}

function render() {
  const hadFocus = byId("rows").contains(document.activeElement);
  drawStrip();
  drawRows();
  draw();
  if (hadFocus) document.querySelector("tr[data-selected] button")?.focus({ preventScroll: true });
}

function select(row, { play = true, scroll = true } = {}) {
  selectedId = row?.id ?? null;
  render();
  if (!row) return;
  reveal(row.start);
  if (play) go(row.start, { play: true });
  if (scroll) for (const part of ["tr.editor", "tr[data-selected]"]) document.querySelector(part)?.scrollIntoView({ block: "nearest" });
}

// Store the edits and select the row `id`, or the row at `time` if `id` is gone.
function changed(id, time) {
  if (!store()) say("This browser does not keep the edits; save them before you leave.");
  const rows = allRows();
  select(rows.find((row) => row.id === id) ?? within(rows.filter((row) => !row.isLayer), time), { play: false, scroll: false });
}

function edit(row, kind, details = {}) {
  edits.push({ kind, id: row.id, ...details });
  undone = [];
  changed(row.isGap && kind !== "reject" ? `edit-${edits.length - 1}` : row.id, (row.start + row.end) / 2);
}

function shift(from, to) {
  if (!from.length) return;
  to.push(from.pop());
  changed(to.at(-1).id, selected()?.start ?? -1);
}

const undo = () => shift(edits, undone);
const redo = () => shift(undone, edits);

function splitHere(row) {
  if (canSplit(row, position())) edit(row, "split", { time: position() });
  else say("Move the playhead to where the fragment should part.");
}

function togglePlot() {
  showsPlot = !showsPlot;
  render();
}

function step(forwards) {
  const [time, rows] = [position(), timeline.fragments];
  const target = forwards
    ? rows.find((row) => row.start > time + EDGE_SECONDS)
    : (rows.findLast((row) => row.start < time - RESTART_SECONDS) ?? rows[0]);
  if (target) select(target);
}

// Select the next or previous doubtful row. The search wraps around, so that no row is missed.
function stepDoubtful(forwards) {
  const rows = forwards ? allRows() : allRows().reverse();
  const after = rows.findIndex((row) => row.id === selectedId) + 1;
  const target = [...rows.slice(after), ...rows.slice(0, after)].find((row) => isDoubtful(row) && passesFilter(row));
  if (target) select(target);
  else say("Nothing is doubtful.");
}

function zoomBy(factor) {
  const middle = timeAt(viewport.getBoundingClientRect().left + viewport.clientWidth / 2);
  setZoom(zoom * factor, isInView(position()) ? position() : middle);
}

function save() {
  const file = new Blob([`${JSON.stringify(correctedDocument(), null, 2)}\n`], { type: "application/json" });
  element("a", { href: URL.createObjectURL(file), download: data.fileName }).click();
}

async function copy() {
  try {
    await navigator.clipboard.writeText(tracklist());
  } catch {
    const area = document.body.appendChild(element("textarea", { class: "unseen" }, tracklist()));
    area.select();
    const isCopied = document.execCommand("copy");
    area.remove();
    if (!isCopied) return say("This browser does not let the page copy.");
  }
  say("The tracklist is copied.");
}

// With Alt, the neighbour's edge stays where it is.
function edgeHandle(side) {
  const handle = element("div", { class: "handle", "data-side": side, title: `Drag the ${side}; Alt leaves the neighbour`, hidden: true });
  let move, grip;
  handle.addEventListener("pointerdown", (event) => {
    event.preventDefault();
    handle.setPointerCapture(event.pointerId);
    [isDragging, move, grip] = [true, null, timeAt(event.clientX) - selected()[side]];
  });
  handle.addEventListener("pointermove", (event) => {
    if (!isDragging) return;
    move = { side, time: timeAt(event.clientX) - grip, isAlone: event.altKey };
    replay([...edits, { kind: "move", id: selectedId, ...move }]);
    drawStrip();
    say(clock(selected()[side], { exact: true }));
  });
  for (const type of ["pointerup", "pointercancel"]) {
    handle.addEventListener(type, () => {
      isDragging = false;
      if (move && type === "pointerup") edit(selected(), "move", move);
      else changed(selectedId, -1);
    });
  }
  return handle;
}

// A key acts on the selected row, or else on the one under the playhead.
function onRow(act, { gapsToo = false } = {}) {
  return () => {
    const row = selected() ?? within(allRows().filter((one) => !one.isLayer), position());
    if (row && (gapsToo || !row.isGap)) act(row);
  };
}

const take = (place) => onRow((row) => runnersUp(row)[place] && edit(row, "take", { song: runnersUp(row)[place].song }), { gapsToo: true });

function typeTitle(row) {
  select(row, { play: false });
  byId("edit-title")?.select();
}

const shortcuts = {
  " ": togglePlay,
  o: () => hear(!heardOriginal),
  n: () => step(true),
  p: () => step(false),
  j: () => stepDoubtful(true),
  k: () => stepDoubtful(false),
  arrowleft: () => go(position() - SKIP_SECONDS),
  arrowright: () => go(position() + SKIP_SECONDS),
  c: onRow((row) => row.confirmed || edit(row, "confirm")),
  x: onRow((row) => (!row.isGap || isDoubtful(row)) && edit(row, "reject"), { gapsToo: true }),
  1: take(0),
  2: take(1),
  3: take(2),
  t: onRow(typeTitle, { gapsToo: true }),
  "[": onRow((row) => edit(row, "move", { side: "start", time: position() })),
  "]": onRow((row) => edit(row, "move", { side: "end", time: position() })),
  s: onRow(splitHere),
  m: onRow((row) => nextOf(row) && edit(row, "merge")),
  u: (event) => (event.shiftKey ? redo : undo)(),
  e: togglePlot,
  "+": () => zoomBy(ZOOM_STEP),
  "=": () => zoomBy(ZOOM_STEP),
  "-": () => zoomBy(1 / ZOOM_STEP),
  "/": () => byId("filter").select(),
  escape: () => select(null),
};

document.addEventListener("keydown", (event) => {
  const key = event.key.toLowerCase();
  if (event.target.matches("input:not([type]), [type=search]")) return key === "escape" && event.target.blur();
  const isCommand = (event.ctrlKey || event.metaKey) && !event.getModifierState("AltGraph");
  const act = isCommand ? { z: shortcuts.u, y: redo, s: save }[key] : shortcuts[key];
  const control = { " ": "button, [type=file], [type=checkbox]", arrowleft: "[type=radio]", arrowright: "[type=radio]" }[key];
  // Some keyboards need Alt for a bracket.
  if (!act || isDragging || (event.altKey && !"[]".includes(key)) || (control && event.target.matches(control))) return;
  event.preventDefault();
  act(event);
});

document.addEventListener("click", (event) => {
  const target = event.target.closest("[data-row]");
  if (!target || !(event.target.closest("button") || getSelection().isCollapsed)) return;
  select(allRows().find((row) => row.id === target.dataset.row));
});

viewport.addEventListener("scroll", drawView);
viewport.addEventListener("wheel", (event) => {
  if (!event.ctrlKey) return;
  event.preventDefault();
  const share = (event.clientX - viewport.getBoundingClientRect().left) / viewport.clientWidth;
  setZoom(zoom * ZOOM_STEP ** (-event.deltaY / WHEEL_FOR_A_STEP), timeAt(event.clientX), share);
}, { passive: false });
addEventListener("resize", drawView);
addEventListener("storage", ({ key }) => key === data.storageKey && (restore(), render())); // another tab

const clicks = { undo, redo, save, copy, "next-doubtful": shortcuts.j, "zoom-in": shortcuts["+"], "zoom-out": shortcuts["-"] };
for (const [id, act] of Object.entries(clicks)) byId(id).addEventListener("click", act);
for (const id of ["filter", "only-doubtful"]) byId(id).addEventListener("input", render);
byId("handles").append(edgeHandle("start"), edgeHandle("end"));

restore();
render();
setZoom(firstZoom(), data.document.searched?.start ?? 0, 0);

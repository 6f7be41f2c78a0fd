// Select rows, make edits, and handle clicks and drags.

const SKIP_SECONDS = 5;
const RESTART_SECONDS = 2; // later than this in a fragment, "previous" goes to its own start
const STATUS_MILLISECONDS = 12000;
const WHEEL_FOR_A_STEP = 300;

let isDragging = false;
let isPressed = false;
let isRendering = false;
let isRenderDue = false;
let statusTimer;

function say(message) {
  byId("status").textContent = byId("status").title = message;
  clearTimeout(statusTimer);
  statusTimer = setTimeout(() => (byId("status").textContent = ""), STATUS_MILLISECONDS);
}

// Nothing moves while a button is held down, or the click would land on something else.
function render() {
  isRenderDue = isPressed;
  if (isPressed || isRendering) return;
  const hadFocus = byId("rows").contains(document.activeElement);
  isRendering = true;
  try {
    drawStrip();
    drawRows();
    drawMark();
    drawQueue();
  } finally {
    isRendering = false;
  }
  if (hadFocus && (!byId("rows").contains(document.activeElement) || document.activeElement.disabled)) focusRow();
  draw();
}

const focusRow = () => document.querySelector("tr[data-selected] button")?.focus({ preventScroll: true });

function show(row) {
  if ((row?.id ?? null) !== selectedId) forget("start", "end", "title", "artist", "find");
  selectedId = row?.id ?? null;
}

function select(wanted, { play = true, scroll = true } = {}) {
  if (wanted?.id !== selectedId) applyDrafts();
  const row = wanted && current(wanted);
  show(row);
  if (row && (play || playingRow() !== row)) go(row.start, { play: play || !audio().paused });
  render();
  if (!row) return;
  reveal(row.start);
  if (scroll) for (const part of ["tr.editor", "tr[data-selected]"]) document.querySelector(part)?.scrollIntoView({ block: "nearest" });
}

// The selection goes with the playhead, except while the user works in the selected row's controls.
function follow(row) {
  if (!row || !selectedId || row.id === selectedId || isPressed || isDragging || isRendering) return;
  const editor = document.querySelector("tr.editor");
  if (editor?.matches(":hover, :has(input:focus)") || [...(editor?.querySelectorAll("input") ?? [])].some(isDraft)) return;
  show(row);
  render();
}

// Save the edits and show them. `row` is the row to select, as it was before the last of them.
function changed(row = selected() ?? { id: selectedId, start: position(), end: position() }) {
  store();
  show(row.id && current(row));
  cueAgain();
  render();
}

function edit(row, kind, details = {}) {
  const span = row ?? details.span;
  const made = { kind, id: row?.id, at: { start: span.start, end: span.end, isLayer: row?.isLayer }, ...details };
  made.said = apply(made, edits.length);
  edits.push(made);
  undone = [];
  const isNew = !row || (row.isGap && kind === "name");
  const named = isNew && timeline.fragments.find((one) => one.id === `edit-${edits.length - 1}`);
  if (named) show(named);
  say(made.said);
  listed = allRows();
  if (named && playingRow() !== named) go(named.start);
  changed(named || row);
  return made;
}

// Make the edit after what was typed, or say why it cannot be made.
function attempt(drawn, kind, details = {}) {
  applyDrafts();
  const row = drawn && current(drawn);
  const refusal = drawn && !row ? "That row is gone." : REFUSALS[kind]?.(row, details);
  if (!refusal) return edit(row, kind, details);
  say(refusal);
  render();
}

// A typed title confirms its row by itself.
function confirmRow(row) {
  if (!(row.id === selectedId && applyName())) attempt(row, "confirm");
}

// Move an edge, and keep the playhead in the row, so that the row stays selected.
function moveEdge(row, move, make = edit) {
  const wasDragging = isDragging;
  isDragging = true; // the selection must not follow while the playhead and the edge disagree
  if (make(row, "move", move)) {
    const { start, end } = current(row);
    if (move.side === "start" && position() < start - EDGE_SECONDS) go(start);
    if (move.side === "end" && position() > end - 3 * EDGE_SECONDS && audio().paused) go(end - 3 * EDGE_SECONDS);
  }
  isDragging = wasDragging;
}

function shift(from, to, word) {
  if (!from.length) return say(`There is nothing to ${word.toLowerCase()}.`);
  forget("start", "end", "title", "artist");
  to.push(from.pop());
  replay();
  store();
  const { id, at, said } = to.at(-1);
  select(current({ id, ...at }), { play: false });
  cueAgain();
  say(`${word}ne: ${said}`);
}

const undo = () => shift(edits, undone, "Undo");
const redo = () => shift(undone, edits, "Redo");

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

// Select the next or previous doubtful row: in this mix, then in the other mixes, and then round again.
function stepDoubtful(forwards) {
  applyDrafts();
  const inOrder = (some) => (forwards ? some : some.toReversed());
  const rows = inOrder(listed);
  const after = rows.findIndex((row) => row.id === selectedId) + 1;
  const isWanted = (row) => isDoubtful(row) && passesFilter(row);
  const [later, elsewhere] = [rows.slice(after).find(isWanted), inOrder(doubtsElsewhere())[0]];
  if (!later && elsewhere) openMix(elsewhere);
  else if (rows.some(isWanted)) select(later ?? rows.find(isWanted));
  else say("Nothing is doubtful.");
}

function zoomBy(factor) {
  const middle = timeAt(viewport.getBoundingClientRect().left + viewport.clientWidth / 2);
  setZoom(zoom * factor, isInView(position()) ? position() : middle);
}

// With Alt, the neighbour's edge stays where it is.
function edgeHandle(side) {
  const handle = element("div", { class: "handle", "data-side": side, title: `Drag the ${side}; Alt leaves the neighbour`, hidden: true });
  let move, grip, before;
  function preview() {
    timeline = structuredClone(before);
    if (move) say(apply({ kind: "move", id: selectedId, ...move }));
    listed = allRows();
  }
  handle.addEventListener("pointerdown", (event) => {
    event.preventDefault();
    event.stopPropagation();
    applyDrafts();
    handle.setPointerCapture(event.pointerId);
    [isDragging, move, grip, before] = [true, null, timeAt(event.clientX) - selected()[side], timeline];
  });
  handle.addEventListener("pointermove", (event) => {
    if (!isDragging) return;
    move = { side, time: timeAt(event.clientX) - grip, isAlone: event.altKey };
    preview();
    drawStrip();
  });
  for (const type of ["pointerup", "pointercancel"]) {
    handle.addEventListener(type, () => {
      if (!isDragging) return;
      const made = type === "pointerup" && move;
      move = null;
      preview();
      if (made) moveEdge(selected(), made);
      isDragging = false;
      render();
    });
  }
  return handle;
}

function release() {
  // The click comes right after the button is let go.
  isPressed = false;
  setTimeout(() => isRenderDue && render());
}

addEventListener("mousedown", ({ button }) => (isPressed = button === 0), true);
for (const type of ["mouseup", "dragend", "contextmenu"]) addEventListener(type, release, true);
addEventListener("mousemove", ({ buttons }) => isPressed && !buttons && release());

document.addEventListener("click", (event) => {
  const target = event.target.closest("[data-row]");
  if (!target || !(event.target.closest("button") || getSelection().isCollapsed)) return;
  select(target.handlers.drawn());
});

byId("strip").addEventListener("pointerdown", markByDrag);
viewport.addEventListener("scroll", drawView);
viewport.addEventListener("wheel", (event) => {
  if (!event.ctrlKey) return;
  event.preventDefault();
  const share = (event.clientX - viewport.getBoundingClientRect().left) / viewport.clientWidth;
  setZoom(zoom * ZOOM_STEP ** (-event.deltaY / WHEEL_FOR_A_STEP), timeAt(event.clientX), share);
}, { passive: false });
addEventListener("resize", render);

const clicks = {
  undo,
  redo,
  save,
  copy,
  rescue: saveJson,
  "next-doubtful": () => stepDoubtful(true),
  "zoom-in": () => zoomBy(ZOOM_STEP),
  "zoom-out": () => zoomBy(1 / ZOOM_STEP),
};
for (const [id, act] of Object.entries(clicks)) byId(id).addEventListener("click", act);
for (const id of ["filter", "only-doubtful"]) {
  byId(id).addEventListener("input", () => (selected() && !passesFilter(selected()) ? select(null) : render()));
}
byId("handles").replaceChildren(edgeHandle("start"), edgeHandle("end"));

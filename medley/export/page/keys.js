// The keyboard. A key that edits acts on the row that the player names, and never while the user types.

let isTabbing = false; // the keyboard has moved the focus on from a row's fields, and the user may still be typing
let usesPointer = false;

function onRow(act) {
  return () => {
    const row = playingRow();
    if (!row) return say("No row plays here.");
    if (row.id !== selectedId) select(row, { play: false });
    act(current(row));
  };
}

const take = (place) => onRow((row) => (runnersUp(row)[place] ? takeOffered(row, runnersUp(row)[place]) : say(`There is no runner-up ${place + 1} here.`)));
const typeInto = (name) => onRow(() => (field(name).focus(), field(name).select()));

// A gap has no edges of its own, so the fragment beside it moves.
function edgeHere(side) {
  return onRow((row) => {
    const beside = row.isGap && neighbourOf(row, side);
    const move = { side: row.isGap ? facing(side) : side, time: position() };
    if (!row.isGap) moveEdge(row, move, attempt);
    else if (beside && !beside.isGap) attempt(beside, "move", move);
    else say(`No song comes right ${side === "start" ? "before" : "after"} this gap. S splits it here.`);
  });
}

// A gap with only one neighbour goes to that one.
function mergeTowards(side) {
  return onRow((row) => attempt(row, "merge", { side: row.isGap && !neighbourOf(row, side) ? facing(side) : side }));
}

function hearNextOffered(row) {
  const offered = runnersUp(row).filter(canHear);
  const next = offered[offered.findIndex(isAuditioned) + 1];
  if (next) audition(next, spanFor(row, next));
  else if (offered.length) hear(false);
  else say("There is no runner-up to hear here.");
}

const EDITING_KEYS = {
  c: onRow(confirmRow),
  x: onRow((row) => attempt(row, "reject")),
  1: take(0),
  2: take(1),
  3: take(2),
  "[": edgeHere("start"),
  "]": edgeHere("end"),
  s: onRow((row) => attempt(row, "split", { time: position() })),
  m: mergeTowards("end"),
  b: mergeTowards("start"),
  u: (event) => (event.shiftKey ? redo : undo)(),
};
const OTHER_KEYS = {
  o: () => hear(!heard),
  h: onRow(hearNextOffered),
  n: () => step(true),
  p: () => step(false),
  j: () => stepDoubtful(true),
  k: () => stepDoubtful(false),
  arrowleft: () => skip(-SKIP_SECONDS),
  arrowright: () => skip(SKIP_SECONDS),
  t: typeInto("title"),
  f: typeInto("find"),
  r: onRow((row) => (review?.canSearch ? searchAgain(row) : say("`medley review` with your songs can search again."))),
  e: togglePlot,
  "+": () => zoomBy(ZOOM_STEP),
  "=": () => zoomBy(ZOOM_STEP),
  "-": () => zoomBy(1 / ZOOM_STEP),
  "/": () => byId("filter").select(),
};

function escape(target) {
  if (isTabbing || target.closest(".editor") || target.matches("input")) {
    forget("start", "end", "title", "artist", "find", "from", "to");
    target.blur();
    render();
    focusRow();
  } else if (mark) setMark(null);
  else select(null);
}

function actionOf(event, key) {
  const { target } = event;
  const isText = target.matches("input:not([type]), [type=search]");
  if ((event.ctrlKey || event.metaKey) && !event.getModifierState("AltGraph")) {
    return key === "s" ? save : !isText && { z: EDITING_KEYS.u, y: redo }[key];
  }
  if (key === "escape") return () => escape(target);
  if (key === " ") return (isText ? target.matches(".time") : !target.matches("[type=file], [type=checkbox]")) && !event.repeat && togglePlay;
  // Some keyboards need Alt for a bracket.
  if (isText || (event.altKey && !"[]".includes(key)) || (key.startsWith("arrow") && target.matches("[type=radio]"))) return null;
  // One Tab too many leaves the fields, and what is typed next must not act as keys.
  if (isTabbing && event.key.length === 1) return () => say("Press Esc first, to use the keys.");
  return (!event.repeat || key === "u" ? EDITING_KEYS[key] : null) ?? OTHER_KEYS[key];
}

document.addEventListener("keydown", (event) => {
  const key = event.key.toLowerCase();
  const act = !isDragging && !event.isComposing && actionOf(event, key);
  // Space must not press the button that has the focus, also when it is held.
  if (act || (key === " " && event.target.matches("button, summary"))) event.preventDefault();
  if (act) act(event);
  if (key === "tab") isTabbing ||= Boolean(event.target.closest(".editor, #marked"));
  if (key === "escape" || key === "enter") isTabbing = key === "enter" && event.target.matches(".find");
});
document.addEventListener("keyup", (event) => event.key === " " && event.target.matches("button, summary") && event.preventDefault());
addEventListener("pointerdown", () => (isTabbing = false), true);
// A switch that kept the focus after a click would take Space and the arrows.
for (const type of ["pointerdown", "keydown"]) addEventListener(type, () => (usesPointer = type === "pointerdown"), true);
addEventListener("click", ({ target }) => usesPointer && target.matches("[type=radio], [type=checkbox], [type=range]") && target.blur());

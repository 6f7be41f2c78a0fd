// The timeline is the search's result with a list of edits played over it. Only that list is stored and undone.

const TOUCHING = 0.05;

let edits = [];
let undone = [];
// Each fragment and layer has an `id`, the `origin` that it grew from, and its path as `route`.
// `own` holds the edges that it has when no neighbour presses on it. `joinedTo` is the row whose end is its start.
let timeline;
let listed; // the fragments, layers and gaps that the table shows, in order

function searchResult() {
  const { fragments, layers, unidentified } = structuredClone(data.document);
  const rows = [...fragments, ...layers].map((row, origin) => ({
    ...row,
    id: `found-${origin}`,
    origin,
    isLayer: origin >= fragments.length,
    route: pathOf(row),
    own: { start: row.start, end: row.end },
  }));
  const wasChosen = (row) => row.confirmed && !Object.keys(row.scores).length; // it may have been a gap
  rows.slice(1, fragments.length).forEach((row, before) => {
    if (row.start - rows[before].end <= TOUCHING && ![row, rows[before]].some(wasChosen)) row.joinedTo = rows[before].id;
  });
  const meets = (gap, place) => unidentified[place - 1]?.end === gap.start && unidentified[place - 1].kind === gap.kind;
  return {
    fragments: rows.slice(0, fragments.length),
    layers: rows.slice(fragments.length),
    guesses: unidentified.flatMap((gap) => gap.alternatives),
    pauses: unidentified.filter((gap) => gap.kind === "other"),
    cuts: unidentified.filter(meets).map((gap) => gap.start),
    dismissed: unidentified.filter((gap) => gap.confirmed),
  };
}

const songRows = () => [...timeline.fragments, ...timeline.layers];
const siblingsOf = (row) => (row.isLayer ? timeline.layers : timeline.fragments);
const byStart = (one, other) => one.start - other.start;
const gapName = (gap) => (gap.kind === "other" ? "No music" : "Unidentified");
const markOf = (row) => (row.isGap ? "?" : row.isLayer ? "+" : String(timeline.fragments.indexOf(row) + 1));
const calledBy = (row) => (row.isGap ? `the gap at ${clock(row.start)}` : `\u201c${titleOf(row)}\u201d`);

// A pause also takes a sliver of music that an edit has left beside it.
function partedByPauses({ start, end }) {
  const parts = [{ start, end, kind: "music" }];
  for (const pause of timeline.pauses.filter((one) => one.end > start && one.start < end)) {
    const rest = parts.pop();
    const from = pause.start - rest.start >= data.sliver ? pause.start : rest.start;
    const to = end - pause.end >= data.sliver ? pause.end : end;
    parts.push({ ...rest, end: from }, { start: from, end: to, kind: "other" }, { ...rest, start: to });
  }
  return parts;
}

function partedByCuts(gap) {
  const inside = timeline.cuts.filter((time) => time >= gap.start + data.sliver && time <= gap.end - data.sliver);
  return [gap.start, ...inside].map((start, place) => ({ ...gap, start, end: inside[place] ?? gap.end }));
}

function gaps() {
  const { fragments, guesses, dismissed } = timeline;
  const ends = [...fragments.map((row) => row.start), searched.end];
  return [searched.start, ...fragments.map((row) => row.end)]
    .map((start, place) => ({ start, end: ends[place] }))
    .flatMap(partedByPauses)
    .filter(({ start, end }) => end > start)
    .flatMap(partedByCuts)
    .map((gap) => {
      const within = guesses.filter((guess) => overlap(guess, gap) > (guess.end - guess.start) / 2);
      const alternatives = within.filter((guess, place) => within.findIndex((one) => one.song === guess.song) === place);
      const confirmed = dismissed.some((span) => span.start - data.sliver <= gap.start && gap.end <= span.end + data.sliver);
      return { ...gap, id: `gap-${gap.start}`, isGap: true, confirmed, alternatives: alternatives.slice(0, 3) };
    });
}

function allRows() {
  const long = gaps().filter((gap) => gap.end - gap.start >= data.listedGap || !timeline.fragments.length);
  return [...timeline.fragments, ...long, ...timeline.layers].sort(byStart);
}

// Return the fragment or gap at `time`. A gap that is too short to be listed counts for the row before it.
function rowAt(time) {
  const row = listed.findLast((one) => !one.isLayer && one.start - EDGE_SECONDS <= time);
  return row && time < row.end + data.listedGap ? row : undefined;
}

// Return the row as it is now. An edit may have given it another id since it was drawn.
const current = (row) => listed.find((one) => one.id === row.id) ?? (row.isLayer ? undefined : rowAt(middleOf(row)));

// Return the row before ("start") or after ("end") this one. A layer's neighbours are layers of its song.
function neighbourOf(row, side, rows = listed) {
  const own = rows.filter((one) => (row.isLayer ? one.isLayer && one.song === row.song : !one.isLayer));
  return own[own.findIndex((one) => one.id === row.id) + (side === "start" ? -1 : 1)];
}

// A gap shows its best guess however faint, since there is nothing else to go on.
const runnersUp = (row) => row.alternatives.filter((one, place) => one.confidence >= data.worthShowing || (row.isGap && !place));
const isUnknownSong = (row) => row.isGap && row.kind === "music" && row.end - row.start >= data.unknownSong;

function isDoubtful(row) {
  if (row.confirmed) return false;
  if (!row.isGap) return row.confidence < data.sure;
  return isUnknownSong(row) || row.alternatives.some((guess) => !guess.isRejected && guess.confidence >= data.worthShowing);
}

// Apply an edit, and return a sentence that says what it did.
function apply(edit, number) {
  const row = songRows().find((one) => one.id === edit.id) ?? gaps().find((one) => one.id === edit.id);
  const said = EDITS[edit.kind](row, edit, `edit-${number}`);
  // Time that a row has given up is not kept for it once the rows around it have changed.
  if (!["move", "confirm", "respell"].includes(edit.kind)) for (const one of timeline.fragments) one.own = { start: one.start, end: one.end };
  timeline.fragments.sort(byStart);
  timeline.layers.sort(byStart);
  return said;
}

function replay() {
  timeline = searchResult();
  edits.forEach(apply);
  listed = allRows();
}

function correctedDocument() {
  const guesses = (row) => row.alternatives.filter((one) => !one.isRejected);
  const plain = ({ id, origin, isLayer, isGap, route, own, joinedTo, ...row }) => ({ ...row, alternatives: guesses(row) });
  const [fragments, layers, unidentified] = [timeline.fragments, timeline.layers, gaps()].map((rows) => rows.map(plain));
  return { ...data.document, fragments, layers, unidentified };
}

function tracklist() {
  const rows = listed.filter((row) => !row.isGap || isUnknownSong(row));
  let number = 0;
  return rows.map((row) => `${row.isLayer ? "w/" : `${++number}.`} ${clock(row.start)} ${row.isGap ? "ID" : distinctName(row, songRows())}\n`).join("");
}

// A row keeps the colour that it came with, unless an edit has given it a neighbour of that colour.
function colours() {
  const chosen = new Map();
  const found = [...data.document.fragments, ...data.document.layers];
  songRows().forEach((row, place, rows) => {
    const beside = row.isLayer ? rows.slice(0, place).filter((other) => overlap(other, row) >= 0) : [rows[place - 1]];
    const own = data.colours[found[row.origin]?.song === row.song ? row.origin : found.findIndex((one) => one.song === row.song)];
    const later = own ? [] : [data.colours[timeline.fragments[place + 1]?.origin]];
    const taken = [...beside.map((other) => chosen.get(other?.id)), ...later];
    chosen.set(row.id, [own, ...data.palette.toReversed()].find((colour) => colour && !taken.includes(colour)) ?? own);
  });
  return chosen;
}

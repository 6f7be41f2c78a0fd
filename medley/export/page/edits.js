// The timeline is the search's result with a list of edits played over it. Only that list is stored and undone.

const SHORTEST = 0.5; // an edit leaves a fragment at least this many seconds
const TOUCHING = 0.05; // edges this near move as one
const GUESS_REACH = 6; // a guess that ends this near to its gap's edge is taken up to it
const SHORTEST_JUMP = 2; // in seconds of the song
const SURE = 0.9;
const WORTH_SHOWING = 0.05;

let edits = [];
let undone = [];
let timeline; // { fragments, layers, guesses, pauses }; each row has an `id` and the `origin` that it grew from

function searchResult() {
  const { fragments, layers, unidentified } = structuredClone(data.document);
  const rows = [...fragments, ...layers].map((row, origin) => ({ ...row, id: `found-${origin}`, origin }));
  return {
    fragments: rows.slice(0, fragments.length),
    layers: rows.slice(fragments.length).map((row) => ({ ...row, isLayer: true })),
    guesses: unidentified.flatMap((gap) => gap.alternatives),
    pauses: unidentified.filter((gap) => gap.kind === "other"),
  };
}

const songRows = () => [...timeline.fragments, ...timeline.layers];
const siblingsOf = (row) => (row.isLayer ? timeline.layers : timeline.fragments);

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

const gapName = (gap) => (gap.kind === "other" ? "No music" : "Unidentified");

function gaps() {
  const { fragments, guesses } = timeline;
  const { start: first, end: last } = data.document.searched ?? { start: 0, end: duration };
  const ends = [...fragments.map((row) => row.start), last];
  return [first, ...fragments.map((row) => row.end)]
    .map((start, place) => ({ start, end: ends[place] }))
    .flatMap(partedByPauses)
    .filter(({ start, end }) => end > start)
    .map((gap) => {
      const within = guesses.filter((guess) => overlap(guess, gap) > (guess.end - guess.start) / 2);
      const alternatives = within.filter((guess, place) => within.findIndex((one) => one.song === guess.song) === place);
      return { ...gap, id: `gap-${gap.start}`, isGap: true, alternatives: alternatives.slice(0, 3) };
    });
}

function allRows() {
  const listed = gaps().filter((gap) => gap.end - gap.start >= data.listedGap || !timeline.fragments.length);
  return [...timeline.fragments, ...listed, ...timeline.layers].sort((one, other) => one.start - other.start);
}

// A gap shows its best guess however faint, since there is nothing else to go on.
const runnersUp = (row) => row.alternatives.filter((one, place) => one.confidence >= WORTH_SHOWING || (row.isGap && !place));

function isDoubtful(row) {
  if (row.isGap) return row.alternatives.some((guess) => !guess.isRejected && guess.confidence >= WORTH_SHOWING);
  return !row.confirmed && row.confidence < SURE;
}

function knownSongs() {
  const { fragments, layers, guesses } = searchResult();
  const rows = [...fragments, ...layers, ...songRows()];
  return [...rows, ...rows.flatMap((row) => row.alternatives), ...guesses];
}

function asAlternative(row) {
  const { song, confidence, title, artist, start, end, song_start, transpose, tempo_ratio, qmax, path, tags, offset } = row;
  return { song, confidence, title, artist, start, end, song_start, transpose, tempo_ratio, qmax, path, tags, offset };
}

// Return the row with another song. `match` says where in that song the row is, if that is known.
function withSong(row, song, match = {}) {
  const tempo_ratio = match.tempo_ratio ?? 1;
  const early = typeof match.start === "number" ? (match.start - row.start) * tempo_ratio : 0;
  const song_start = rounded(Math.max(0, (match.song_start ?? 0) - early));
  const names = { song: song.song, title: song.title || song.song, artist: song.artist ?? "" };
  const others = row.isGap ? row.alternatives : [asAlternative(row), ...row.alternatives];
  return {
    ...names,
    start: row.start,
    end: row.end,
    song_start,
    song_end: rounded(song_start + (row.end - row.start) * tempo_ratio),
    transpose: match.transpose ?? 0,
    tempo_ratio,
    qmax: 0,
    confidence: 1,
    alternatives: others.filter((other) => other.song !== song.song),
    jumps: [],
    evidence: [],
    scores: {},
    words: row.words ?? null,
    path: song.path ?? null,
    section: null,
    same_recording: null,
    tags: song.tags ?? {},
    confirmed: true,
    offset: song.offset ?? 0,
    found: names,
    id: row.id,
    origin: row.origin,
    isLayer: row.isLayer,
  };
}

function put(row, changed, newId) {
  const rows = siblingsOf(row);
  if (row.isGap) rows.push({ ...changed, id: newId });
  else rows[rows.indexOf(row)] = changed;
  rows.sort((one, other) => one.start - other.start);
}

// Return the song's time at the mix's `time`, and the number of the row's jumps before that.
function placeInSong(row, time) {
  const [jumps, speed] = [row.jumps ?? [], row.tempo_ratio ?? 1];
  if (time >= row.end) return [row.song_end + (time - row.end) * speed, jumps.length];
  if (time <= row.start || !jumps.length) return [row.song_start + (time - row.start) * speed, 0];
  const entries = [row.song_start, ...jumps.map(([, reached]) => reached)];
  const lengths = [...jumps.map(([left]) => left), row.song_end].map((left, place) => Math.max(0, left - entries[place]));
  let played = ((time - row.start) / (row.end - row.start)) * lengths.reduce((sum, length) => sum + length);
  let passed = 0;
  while (passed < jumps.length && played >= lengths[passed]) played -= lengths[passed++];
  return [entries[passed] + played, passed];
}

function setEdge(row, side, time) {
  const [place, passed] = placeInSong(row, time);
  const isPlain = !row.jumps?.length;
  const moved = isPlain ? row[`song_${side}`] + (time - row[side]) * (row.tempo_ratio ?? 1) : place;
  if (!isPlain) row.jumps = side === "start" ? row.jumps.slice(passed) : row.jumps.slice(0, passed);
  if (row.song_start !== null) row[`song_${side}`] = rounded(Math.max(0, moved));
  row[side] = rounded(time);
}

function nextOf(row) {
  const later = siblingsOf(row).slice(siblingsOf(row).indexOf(row) + 1);
  return row.isGap ? undefined : later.find((other) => !row.isLayer || other.song === row.song);
}

const canSplit = (row, time) => !row.isGap && time >= row.start + SHORTEST && time <= row.end - SHORTEST;

const EDITS = {
  confirm(row) {
    Object.assign(row, { confirmed: true, confidence: 1 });
  },
  reject(row) {
    const guesses = row.isGap ? row.alternatives : [asAlternative(row)];
    for (const guess of guesses) guess.isRejected = true;
    if (row.isGap) return;
    siblingsOf(row).splice(siblingsOf(row).indexOf(row), 1);
    const others = runnersUp(row).map((other) => (other.start === null ? { ...other, start: row.start, end: row.end } : other));
    if (!row.isLayer) timeline.guesses.unshift(...others, ...guesses);
  },
  take(row, { song }, newId) {
    const match = row.alternatives.find((other) => other.song === song);
    const start = row.isGap && match.start - row.start > GUESS_REACH ? match.start : row.start;
    const end = row.isGap && row.end - match.end > GUESS_REACH ? match.end : row.end;
    put(row, withSong({ ...row, start, end }, match, match), newId);
  },
  // Another title is another song, unless the user says that only its spelling was wrong.
  name(row, { title, artist, isSameSong }, newId) {
    if (isSameSong) return Object.assign(row, { title, artist, confirmed: true, confidence: 1 });
    const typed = { song: nameOf({ title, artist }), title, artist };
    const fits = (song) => [nameOf(song), ...(artist ? [] : [titleOf(song)])].some((name) => name.toLowerCase() === typed.song.toLowerCase());
    const known = knownSongs().find(fits);
    if (known && known.song === row.song) return EDITS.confirm(row);
    put(row, withSong(row, known ?? typed, row.alternatives.find((other) => other.song === known?.song)), newId);
  },
  move(row, { side, time, isAlone }) {
    const sign = side === "start" ? -1 : 1;
    const facing = side === "start" ? "end" : "start";
    const neighbour = row.isLayer ? undefined : timeline.fragments[timeline.fragments.indexOf(row) + sign];
    const isShared = neighbour && !isAlone && Math.abs(neighbour[facing] - row[side]) <= TOUCHING;
    const outermost = neighbour ? neighbour[side] - sign * SHORTEST : Math.max(0, sign * duration);
    const to = clamp(time, ...[outermost, row[facing] + sign * SHORTEST].sort((one, other) => one - other));
    if (neighbour && (isShared || sign * (to - neighbour[facing]) > 0)) setEdge(neighbour, facing, to);
    setEdge(row, side, to);
    siblingsOf(row).sort((one, other) => one.start - other.start);
  },
  split(row, { time }, newId) {
    const later = { ...structuredClone(row), id: newId };
    setEdge(later, "start", time);
    setEdge(row, "end", time);
    row.song_end = later.song_start;
    siblingsOf(row).splice(siblingsOf(row).indexOf(row) + 1, 0, later);
  },
  merge(row) {
    const next = nextOf(row);
    const [reached] = placeInSong(row, next.start);
    const leap = Math.abs(next.song_start - reached) > SHORTEST_JUMP ? [[rounded(reached), next.song_start]] : [];
    setEdge(row, "end", Math.max(row.end, next.end));
    if (next.song === row.song && next.song_start !== null && row.song_start !== null) Object.assign(row, { song_end: next.song_end, jumps: [...(row.jumps ?? []), ...leap, ...(next.jumps ?? [])] });
    siblingsOf(row).splice(siblingsOf(row).indexOf(next), 1);
  },
};

function replay(list = edits) {
  timeline = searchResult();
  list.forEach((one, number) => EDITS[one.kind](allRows().find((row) => row.id === one.id), one, `edit-${number}`));
}

function restore() {
  try {
    ({ edits, undone } = JSON.parse(localStorage.getItem(data.storageKey)) ?? { edits, undone });
    replay();
  } catch {
    [edits, undone] = [[], []]; // the browser keeps nothing for files, or what it has is not ours
    replay();
  }
}

// Replay and save the edits. Return false if the browser will not keep them.
function store() {
  replay();
  try {
    localStorage.setItem(data.storageKey, JSON.stringify({ edits, undone }));
    return true;
  } catch {
    return false;
  }
}

function correctedDocument() {
  const guesses = (row) => row.alternatives.filter((one) => !one.isRejected);
  const plain = ({ id, origin, isLayer, isGap, ...row }) => ({ ...row, alternatives: guesses(row) });
  const [fragments, layers, unidentified] = [timeline.fragments, timeline.layers, gaps()].map((rows) => rows.map(plain));
  return { ...data.document, fragments, layers, unidentified };
}

function tracklist() {
  const mark = (row) => (row.isLayer ? "w/" : `${timeline.fragments.indexOf(row) + 1}.`);
  const rows = allRows().filter((row) => !row.isGap);
  return rows.map((row) => `${mark(row)} ${clock(row.start)} ${distinctName(row, rows)}\n`).join("");
}

// A row keeps the colour that it came with, unless an edit has given it a neighbour of that colour.
function colours() {
  const chosen = new Map();
  const { fragments, layers } = data.document;
  const found = [...fragments, ...layers];
  songRows().forEach((row, place) => {
    const beside = row.isLayer ? songRows().slice(0, place).filter((other) => overlap(other, row) >= 0) : [timeline.fragments[place - 1]];
    const own = data.colours[found[row.origin]?.song === row.song ? row.origin : found.findIndex((one) => one.song === row.song)];
    const later = own ? [] : [data.colours[timeline.fragments[place + 1]?.origin]];
    const taken = [...beside.map((other) => chosen.get(other?.id)), ...later];
    chosen.set(row.id, [own, ...data.palette.toReversed()].find((colour) => colour && !taken.includes(colour)) ?? own);
  });
  return chosen;
}

// A path says where in its song a row is: straight pieces that go `from` one time of the song `to` another.
// It keeps what was measured, whatever the row's edges are, so an edge that is moved back loses nothing.

const SHORTEST_JUMP = 2; // in seconds of the song

const inSongOf = (piece) => ({ start: piece.from, end: piece.to });
const speedOf = (match) => match.tempo_ratio ?? 1;

// Return the path of a fragment or a runner-up, or null if its place in the song is unknown.
function pathOf({ song, start = null, end, song_start = null, song_end, jumps = [], tempo_ratio }) {
  if (start === null || song_start === null) return null;
  const implied = (end - start) * (tempo_ratio ?? 1);
  const exit = song_end ?? song_start + implied;
  const entries = [song_start, ...jumps.map(([, reached]) => reached)];
  const exits = [...jumps.map(([left]) => left), exit].map((left, place) => Math.max(left, entries[place] + EDGE_SECONDS));
  const played = exits.reduce((sum, left, place) => sum + left - entries[place], 0);
  // A row that reaches beyond the start or the end of its song has a true place at its other edge only.
  const isCutShort = !jumps.length && exit >= song_start && exit - song_start < implied - SHORTEST_JUMP;
  if (isCutShort && song_start === 0) return [{ start, end, from: exit - implied, to: exit }];
  if (isCutShort && exit >= indexed.get(song)?.duration - EDGE_SECONDS) return [{ start, end, from: song_start, to: song_start + implied }];
  // An older timeline does not say where its loops are.
  if (played < data.loopedShare * implied) return [{ start, end, from: song_start, to: song_start + implied, exit }];
  let reached = start;
  return entries.map((from, place) => {
    const to = exits[place];
    const own = { start: reached, end: place === jumps.length ? end : reached + ((to - from) * (end - start)) / played };
    reached = own.end;
    return { ...own, from, to, isJump: place > 0 };
  });
}

// Return the pieces within the span. Beyond what was measured, the song goes on at its tempo.
function cutPath(path, { start, end }, speed) {
  const [first, last] = [path[0], path.at(-1)];
  const exit = last.exit ?? last.to;
  const before = { start, end: first.start, from: first.from - (first.start - start) * speed, to: first.from };
  const after = { start: last.end, end, from: exit, to: exit + (end - last.end) * speed };
  return [before, ...path, after]
    .filter((piece) => overlap(piece, { start, end }) > 0)
    .map((piece, place) => {
      const own = { start: Math.max(piece.start, start), end: Math.min(piece.end, end) };
      const [from, to] = [own.start, own.end].map((time) => rescale(time, piece, inSongOf(piece)));
      return { ...own, from, to, isJump: piece.isJump && place > 0, exit: own.end === piece.end ? piece.exit : undefined };
    });
}

// Set the row's places in the song from its path and its edges.
function settle(row) {
  if (!row.route) return row;
  const pieces = cutPath(row.route, row, speedOf(row));
  const inSong = (time) => rounded(clamp(time, 0, indexed.get(row.song)?.duration || Infinity));
  row.song_start = inSong(pieces[0].from);
  row.song_end = inSong(pieces.at(-1).exit ?? pieces.at(-1).to);
  row.jumps = pieces.flatMap((piece, place) => (piece.isJump ? [[inSong(pieces[place - 1].to), inSong(piece.from)]] : []));
  return row;
}

function joinedPaths(earlier, later) {
  const first = cutPath(earlier.route, { start: earlier.start, end: Math.max(later.start, earlier.start + EDGE_SECONDS) }, speedOf(earlier));
  const [entry, ...rest] = cutPath(later.route, later, speedOf(later));
  return [...first, { ...entry, isJump: Math.abs(entry.from - first.at(-1).to) > SHORTEST_JUMP }, ...rest];
}

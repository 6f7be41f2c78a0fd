// The kinds of edit. Each changes the timeline and says what it did. REFUSALS say why one cannot be made.

const SHORTEST = 1; // an edit leaves a row at least this many seconds
const GUESS_REACH = 6; // a guess that ends this near to its gap's edge is taken up to it
const UNMEASURED = { song_start: null, song_end: null, transpose: null, tempo_ratio: null, qmax: null, jumps: [], evidence: [], same_recording: null };

const facing = (side) => (side === "start" ? "end" : "start");
const outwards = (side) => (side === "start" ? -1 : 1);
const remove = (row) => siblingsOf(row).splice(siblingsOf(row).indexOf(row), 1);

function asAlternative(row) {
  const { confidence, start, end, song_start, transpose, tempo_ratio, qmax } = row;
  return { ...identityOf(row), confidence, start, end, song_start, transpose, tempo_ratio, qmax };
}

// Return what the match has measured. A runner-up that has no times has measured nothing.
function measuresOf(match) {
  const known = (match?.start ?? null) === null ? {} : match;
  const measures = Object.fromEntries(Object.entries(UNMEASURED).map(([name, nothing]) => [name, known[name] ?? nothing]));
  return { ...measures, route: known.route ?? pathOf(known) };
}

// Return a confirmed row of this song. `match` says where in the song it is, if that is known.
function newRow(id, { start, end }, song, match, others) {
  const { song: songId, title, artist } = identityOf(song);
  return settle({
    ...identityOf(song),
    start,
    end,
    ...measuresOf(match),
    confidence: 1,
    alternatives: others.filter((other, place) => other.song !== songId && others.findIndex((one) => one.song === other.song) === place),
    section: null,
    work: null,
    song_bars: null,
    confirmed: true,
    scores: {},
    words: null,
    found: { song: songId, title, artist },
    id,
    own: { start, end },
  });
}

// Return the part of the span that a guess takes.
function reachOf(guess, span) {
  const start = guess.start - span.start > GUESS_REACH ? guess.start : span.start;
  return { start, end: span.end - guess.end > GUESS_REACH ? guess.end : span.end };
}

// The page does not know where the bar lines are, so a row's bars hold only for the edges that were found.
const forgetBars = (row) => Object.assign(row, { bars: null, song_bars: null });

function setEdge(row, side, time) {
  if (row[side] !== rounded(time)) forgetBars(row);
  row[side] = row.own[side] = rounded(time);
  settle(row);
}

function splitOff(row, time, id) {
  const later = { ...structuredClone(row), id, joinedTo: row.id };
  for (const next of siblingsOf(row).filter((one) => one.joinedTo === row.id)) next.joinedTo = id;
  setEdge(later, "start", time);
  setEdge(row, "end", time);
  siblingsOf(row).push(later);
  return later;
}

// Return the row that a merge joins to this one. A gap is crossed only if the same song goes on behind it.
function partnerOf(row, side, rows = listed) {
  const next = neighbourOf(row, side, rows);
  const behind = !row.isGap && next?.isGap && neighbourOf(row, side, timeline.fragments);
  return behind && behind.song === row.song ? behind : next;
}

const fragmentBeside = (row, side) => (row.isLayer ? undefined : neighbourOf(row, side, timeline.fragments));

// Return the earliest and the latest time for an edge. Both the row and its neighbour must be left.
function limitsOf(row, side) {
  const [neighbour, sign] = [fragmentBeside(row, side), outwards(side)];
  const outermost = neighbour ? neighbour[side] - sign * SHORTEST : searched[side];
  const limits = [outermost, row[facing(side)] + sign * SHORTEST, row[side]];
  return [Math.min(...limits), Math.max(...limits)];
}

const EDITS = {
  confirm(row) {
    Object.assign(row, { confirmed: true, confidence: 1 });
    return `Confirmed ${calledBy(row)}.`;
  },
  reject(row) {
    const guesses = row.isGap ? row.alternatives : [asAlternative(row)];
    for (const guess of guesses) guess.isRejected = true;
    if (row.isGap) {
      timeline.dismissed.push(row);
      return `Left ${calledBy(row)} unidentified.`;
    }
    remove(row);
    const others = runnersUp(row).map((other) => (other.start === null ? { ...other, ...UNMEASURED, start: row.start, end: row.end } : other));
    if (!row.isLayer) timeline.guesses.unshift(...others.map(asAlternative), ...guesses);
    return `Rejected ${calledBy(row)}.`;
  },
  respell(row, { title, artist }) {
    Object.assign(row, { title, artist, confirmed: true, confidence: 1 });
    return `Spelled it \u201c${nameOf(row)}\u201d. It is the same song, with its id and tags.`;
  },
  // The server may add `match` later, when it has aligned the song.
  name(row, { song, match, isGuess }, id) {
    const isSame = row.song === song.song;
    const offered = isSame ? row : row.alternatives.find((other) => other.song === song.song);
    const others = row.isGap ? row.alternatives : [asAlternative(row), ...row.alternatives];
    const named = newRow(id, row.isGap && isGuess ? reachOf(offered, row) : row, song, match ?? offered, others);
    if (row.isGap) {
      timeline.fragments.push(named);
      return `The gap at ${clock(row.start)} is now \u201c${nameOf(named)}\u201d.`;
    }
    const said = isSame ? `Confirmed ${calledBy(row)}.` : `${calledBy(row)} is now another song, \u201c${nameOf(named)}\u201d.`;
    Object.assign(row, named, { id: row.id, words: row.words, work: isSame ? row.work : null });
    return said;
  },
  move(row, { side, time, isAlone }) {
    const [neighbour, to, other] = [fragmentBeside(row, side), rounded(clamp(time, ...limitsOf(row, side))), facing(side)];
    const before = neighbour?.[other];
    if (neighbour) {
      const [earlier, later] = side === "start" ? [neighbour, row] : [row, neighbour];
      const isShared = !isAlone && later.joinedTo === earlier.id && later.start - earlier.end <= TOUCHING;
      if (isShared) neighbour.own[other] = to;
      // Any other neighbour gives way, and later takes back only its own time.
      neighbour[other] = (side === "start" ? Math.min : Math.max)(neighbour.own[other], to);
      if (neighbour[other] !== before) settle(forgetBars(neighbour));
    }
    setEdge(row, side, to);
    const too = neighbour && neighbour[other] !== before ? `, and ${calledBy(neighbour)} ${other}s at ${exactly(neighbour[other])}` : "";
    return `${calledBy(row)} now ${side}s at ${exactly(to)}${too}.`;
  },
  split(row, { time }, id) {
    if (row.isGap) timeline.cuts = [...timeline.cuts, rounded(time)].sort((one, other) => one - other);
    else splitOff(row, time, id);
    return `Split ${calledBy(row)} at ${exactly(time)}.`;
  },
  merge(row, { side }) {
    const partner = partnerOf(row, side, allRows());
    const [earlier, later] = side === "start" ? [partner, row] : [row, partner];
    const [start, end] = [earlier.start, Math.max(earlier.end, later.end)];
    if (row.isGap && partner.isGap) {
      timeline.cuts = timeline.cuts.filter((time) => time !== later.start);
      return `Joined the two gaps at ${clock(later.start)}.`;
    }
    const [kept, taken] = row.isGap ? [partner, row] : [row, partner];
    if (taken.song === kept.song && taken.route) {
      if (kept.route) kept.route = joinedPaths(earlier, later);
      else Object.assign(kept, measuresOf(taken));
    }
    if (!taken.isGap) {
      remove(taken);
      kept.joinedTo = earlier.joinedTo;
      for (const next of siblingsOf(kept).filter((one) => one.joinedTo === later.id)) next.joinedTo = kept.id;
    }
    setEdge(kept, "start", start);
    setEdge(kept, "end", end);
    return taken.song === kept.song ? `Merged the two rows of ${calledBy(kept)}.` : `${calledBy(kept)} took the time of ${calledBy(taken)}.`;
  },
  // Put a song that a new search found over its span. The rows there give way.
  place(_, { match, span }, id) {
    const covered = timeline.fragments.filter((row) => overlap(row, span) > 0);
    const others = covered.map(asAlternative);
    for (const row of covered) {
      const [hasHead, hasTail] = [span.start - row.start >= SHORTEST, row.end - span.end >= SHORTEST];
      if (hasTail) setEdge(hasHead ? splitOff(row, span.end, `${id}-rest`) : row, "start", span.end);
      if (hasHead) setEdge(row, "end", span.start);
      if (!hasHead && !hasTail) remove(row);
    }
    timeline.fragments.push(newRow(id, span, match, match, others));
    const lost = others.filter((other) => other.song !== match.song).map(calledBy);
    return `${calledBy(match)} now plays at ${times(span)}${lost.length ? `, in place of ${lost.join(" and ")}` : ""}.`;
  },
};

const REFUSALS = {
  confirm: (row) => (row.isGap ? "A gap has no song to confirm. Name it, or press X to leave it." : row.confirmed && `${calledBy(row)} is confirmed already.`),
  reject: (row) => row.isGap && !isDoubtful(row) && "This gap has no song to reject.",
  move(row, { side, time }) {
    const [low, high] = limitsOf(row, side);
    const neighbour = fragmentBeside(row, side);
    if (time >= low - TOUCHING && time <= high + TOUCHING) return false;
    if (time > duration) return `${exactly(time)} is past the end of the mix, which lasts ${clock(duration)}.`;
    if (time < searched.start || time > searched.end) return `Only ${times(searched)} was searched.`;
    if (time > high === (side === "start")) return `${calledBy(row)} ${facing(side)}s at ${exactly(row[facing(side)])}, so it cannot ${side} at ${exactly(time)}.`;
    return `${exactly(time)} would leave nothing of ${calledBy(neighbour)}, at ${times(neighbour)}. Reject or merge that row first.`;
  },
  split: (row, { time }) => (time < row.start + SHORTEST || time > row.end - SHORTEST) && "Move the playhead to where the row should part, a second or more from its edges.",
  merge(row, { side }) {
    const partner = partnerOf(row, side);
    const isPauseAndMusic = row.isGap && partner?.isGap && partner.kind !== row.kind;
    return (!partner || isPauseAndMusic) && `No song comes right ${side === "start" ? "before" : "after"} ${calledBy(row)}.`;
  },
};

// Find songs by name, and decide what a typed title means.

const LETTERS_A_TYPO = 8;
const MOST_TYPOS = 3;
const FILE_NUMBERS = /^\d{1,3}[\s._-]+(?=\D)|\.\d+$/g;
const NUMBERS_AND_KEYS = /\d+|(?<=\s)[ivx]+(?=[\s)\]]*$)|(?<=\bin )[a-g]\b[#\u266f\u266d]?|\b(major|minor|flat|sharp)\b/g;

const indexed = new Map(
  data.songs.map(([song, title, artist, tags, path, offset, seconds], number) => [song, { song, title, artist, tags, path, offset, duration: seconds, number }]),
);
const letters = (text) => folded(text).replace(/[^\p{Letter}\p{Number}]/gu, "") || text.trim();

function identityOf({ song, title, artist = "", path = null, tags = {}, offset = 0 }) {
  return { song, title: title || song, artist, path, tags, offset };
}

let spelledIndex; // it is made on first use, since a large index takes a moment

function spelled(song) {
  return { song, name: letters(nameOf(song)), title: letters(titleOf(song)), words: folded(`${nameOf(song)} ${song.song}`) };
}

// Return the index's songs, and the timeline's songs that it lacks.
function knownSongs() {
  spelledIndex ??= [...indexed.values()].map(spelled);
  const rows = [...data.document.fragments, ...data.document.layers, ...songRows()];
  const others = [...data.document.unidentified, ...rows].flatMap((row) => row.alternatives);
  const own = new Map([...others, ...rows].filter((song) => !indexed.has(song.song)).map((song) => [song.song, song]));
  return [...[...own.values()].map(spelled), ...spelledIndex];
}

// Return the songs that have every word of the text. Those whose titles begin with it come first.
function songsLike(text) {
  const [words, start] = [folded(text).split(/\s+/), letters(text)];
  const found = knownSongs().filter((one) => one.name.includes(start) || words.every((word) => one.words.includes(word)));
  const rank = (one) => (one.title === start ? 0 : one.title.startsWith(start) ? 1 : 2);
  return found.sort((one, other) => rank(one) - rank(other)).map((one) => one.song);
}

// Count the letters that must be added, dropped, changed or swapped.
function typosBetween(one, other) {
  const table = [[...Array(other.length + 1).keys()]];
  for (let row = 1; row <= one.length; row++) {
    table[row] = [row];
    for (let column = 1; column <= other.length; column++) {
      const isSwap = row > 1 && column > 1 && one[row - 1] === other[column - 2] && one[row - 2] === other[column - 1];
      const diagonal = isSwap ? table[row - 2][column - 2] + 1 : Infinity;
      const changed = table[row - 1][column - 1] + (one[row - 1] !== other[column - 1]);
      table[row][column] = Math.min(table[row - 1][column] + 1, table[row][column - 1] + 1, changed, diagonal);
    }
  }
  return table.at(-1).at(-1);
}

// A track number, a copy's number and remarks in brackets are no part of a title. "Part 2" is not "Part 1".
function isRespelling(one, other) {
  const [old, typed] = [one, other].map((text) => letters(text.replace(FILE_NUMBERS, "").replace(/[([].*?[)\]]/g, "") || text));
  const allowed = Math.min(MOST_TYPOS, 1 + Math.floor(Math.max(old.length, typed.length) / LETTERS_A_TYPO));
  const [oldMarks, typedMarks] = [one, other].map((text) => folded(text).replace(FILE_NUMBERS, "").match(NUMBERS_AND_KEYS)?.join());
  const isRenumbered = oldMarks && typedMarks && oldMarks !== typedMarks;
  return !isRenumbered && (old === typed || (old.length > MOST_TYPOS && typosBetween(old, typed) <= allowed));
}

// Return { spelling } if the typed names are the row's song, { song } for another, or { choices } if several fit.
function meaningOf(row, title, artist, { isAnother = false, isArtistTyped = false } = {}) {
  // An artist that was left as it stood belongs to the old song.
  const typedArtist = isArtistTyped ? artist : "";
  const [alone, whole] = [letters(title), letters(nameOf({ title, artist: typedArtist }))];
  const isNamed = (one) => one.name === whole || one.name === alone || (one.title === alone && !typedArtist) || one.song.song === title;
  const isSuggested = (one) => title === `${nameOf(one.song)} (${oneLine(one.song.song)})`;
  const named = knownSongs().filter((one) => isNamed(one) || (title.endsWith(")") && isSuggested(one)));
  const others = named.map((one) => one.song).filter((song) => song.song !== row.song);
  const own = named.find((one) => one.song.song === row.song);
  if (!isAnother && !row.isGap) {
    if (own) return { spelling: own.title === alone ? { title, artist } : { title: own.song.title, artist: own.song.artist } };
    // A file's name may hold the artist and the title in one.
    const pairs = [[titleOf(row), title], [nameOf(row), title], [titleOf(row), nameOf({ title, artist })]];
    const isAlike = pairs.some((pair) => isRespelling(...pair));
    if (isAlike && !others.length) return { spelling: { title, artist } };
  }
  const sameArtist = others.filter((song) => artist && letters(song.artist ?? "") === letters(artist));
  const choices = sameArtist.length ? sameArtist : others;
  if (choices.length > 1) return { choices };
  return { song: identityOf(choices[0] ?? { song: nameOf({ title, artist: typedArtist }), title, artist: typedArtist }) };
}

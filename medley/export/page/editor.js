// The selected row's controls. What is typed stays a draft until it is applied, and changes only its own row.

const MOST_SUGGESTIONS = 2000;
const MOST_FOUND = 8;

let showsPlot = false;
let problems = {}; // why a field's draft was refused, by the field's name

const field = (name) => byId(`edit-${name}`);
const typed = (name) => field(name)?.value.trim() ?? "";
const hasNameDraft = () => isDraft(field("title")) || isDraft(field("artist"));

function forget(...names) {
  for (const name of names) {
    if (field(name)) Object.assign(field(name), { value: field(name).defaultValue, isTyped: false });
    delete problems[name];
  }
}

// Return the typed time. If it is an edge that the search found, return that, which has more decimals.
function unrounded(row, side, time) {
  const found = [...data.document.fragments, ...data.document.layers][row.origin]?.[side];
  return [row[side], found].find((edge) => edge !== undefined && exactly(edge) === exactly(time)) ?? time;
}

// A new start may lie beyond the old end, so the start gets a second try.
function applyTimes() {
  for (const side of ["start", "end", "start"]) {
    const row = selected();
    delete problems[side];
    if (!row || !isDraft(field(side))) continue;
    const parsed = parsedTime(typed(side));
    const time = parsed.problem ? null : unrounded(row, side, parsed.time);
    if (!typed(side) || time === row[side]) forget(side);
    else if ((problems[side] = parsed.problem || REFUSALS.move(row, { side, time }))) continue;
    else {
      forget(side);
      moveEdge(row, { side, time });
    }
  }
  const side = ["start", "end"].find((one) => problems[one]);
  if (side) say(`The ${side} was not changed. ${problems[side]}`);
}

// `isSame` is true or false if the user has said whether it is the same song.
function applyName(isSame) {
  const [row, title, artist] = [selected(), typed("title"), typed("artist")];
  if (!row || !hasNameDraft()) return false;
  const meaning = title && (isSame ? { spelling: { title, artist } } : meaningOf(row, title, artist, { isAnother: isSame === false, isArtistTyped: field("artist").isTyped }));
  if (!title || meaning.choices) {
    problems.title = title ? `${meaning.choices.length} songs are called \u201c${title}\u201d. Take one of them.` : "A row needs a title.";
    field("find").value = title;
    say(`The title was not changed. ${problems.title}`);
    return false;
  }
  forget("title", "artist", "find");
  if (meaning.spelling) edit(row, "respell", meaning.spelling);
  else chooseSong(row, meaning.song);
  return true;
}

function applyDrafts() {
  applyTimes();
  applyName();
}

function submitName(isSame) {
  if (!hasNameDraft()) say("Type the new title first.");
  const isApplied = applyName(isSame);
  render();
  if (isApplied) focusRow();
}

function textField(name, value, attributes, enter) {
  function keydown(event) {
    if (event.key !== "Enter" || event.isComposing) return;
    event.preventDefault();
    enter();
  }
  const states = { "aria-invalid": Boolean(problems[name]) && "true", "aria-describedby": "problems" };
  return element("input", { id: `edit-${name}`, name, value, autocomplete: "off", spellcheck: "false", keydown, ...states, ...attributes });
}

function edgeField(row, side) {
  function leave() {
    // The focus also leaves when the user looks at another window, with the time half typed.
    if (!document.hasFocus() || isRendering || !isDraft(field(side))) return;
    applyTimes();
    render();
  }
  const input = textField(side, exactly(row[side]), { class: "time", size: 9, focusout: leave }, () => (leave(), field(side)?.select()));
  return element("label", { "data-key": side }, `${side === "start" ? "Start" : "End"} `, input);
}

function suggest() {
  const songs = songsLike(isDraft(field("title")) ? typed("title") : "").slice(0, MOST_SUGGESTIONS);
  const counts = new Map();
  for (const name of songs.map(nameOf)) counts.set(name, (counts.get(name) ?? 0) + 1);
  const values = songs.map((song) => (counts.get(nameOf(song)) > 1 ? `${nameOf(song)} (${oneLine(song.song)})` : nameOf(song)));
  patch(byId("known-songs"), values.map((value) => element("option", { value })));
}

// The button that Enter would press is drawn dark.
function naming(row) {
  const name = (key, label, more) => textField(key, row.isGap ? "" : oneLine(row[key]), { placeholder: label, "aria-label": label, ...more }, submitName);
  const meaning = field("title")?.closest("tr").dataset.key === row.id && hasNameDraft() && typed("title") && meaningOf(row, typed("title"), typed("artist"), { isArtistTyped: field("artist").isTyped });
  const look = (isChosen) => (isChosen ? "action main" : "action");
  return element(
    "div",
    { class: "naming" },
    name("title", "Title", { list: "known-songs", focus: suggest, input: () => (suggest(), render()) }),
    name("artist", "Artist", { input: ({ target }) => ((target.isTyped = true), render()) }),
    action("Set song", undefined, () => submitName(false), { id: "set-song", class: look(meaning && !meaning.spelling), title: "Another song, without this one's id and tags" }),
    !row.isGap && action("Fix spelling", undefined, () => submitName(true), { id: "respell", class: look(meaning?.spelling), title: "The same song, with its id and tags" }),
  );
}

// Return a line on which a song can be heard for this span of the mix, and taken.
function offer(song, span, label, take, key) {
  const why = canHear(song) ? `Hear ${nameOf(song)}` : soundOf(song).why;
  const hearing = { class: "action hear", title: why, "aria-label": why, disabled: !canHear(song), isOn: () => isAuditioned(song) };
  return element(
    "div",
    { class: "offer", "data-key": song.song },
    action("Hear", undefined, () => audition(song, span), hearing),
    action(label, key, take, { class: "action take", "data-key": "take" }),
  );
}

const takeOffered = (row, other) => attempt(row, "name", { song: identityOf(other), isGuess: true });
const spanFor = (row, other) => (row.isGap ? reachOf(other, row) : row);

function offers(row) {
  const one = (other, place) => offer(other, spanFor(row, other), `${place + 1}  Take ${nameOf(other)} (${percent(other.confidence)})`, () => takeOffered(row, other), String(place + 1));
  return element("div", { class: "offers" }, ...runnersUp(row).map(one));
}

function finder(row) {
  const text = field("find")?.closest("tr").dataset.key === row.id ? typed("find") : "";
  const songs = text ? songsLike(text) : [];
  function take(song) {
    forget("title", "artist", "find");
    chooseSong(row, identityOf(song));
    focusRow();
  }
  const one = (song) => offer(identityOf(song), row, `Take ${distinctName(song, songs.slice(0, MOST_FOUND + 1))}`, () => take(song));
  const rest = songs.length - MOST_FOUND;
  const note = text && (songs.length ? rest > 0 && `${rest} more; type more of the name.` : "No song has this name.");
  const label = { placeholder: "Find a song", "aria-label": "Find a song", class: "find", input: render };
  return element(
    "div",
    { class: "finder" },
    textField("find", "", label, () => document.querySelector(".finder .take")?.focus()),
    element("div", { class: "offers" }, ...songs.slice(0, MOST_FOUND).map(one), note && element("p", {}, note)),
  );
}

function plotOf(row) {
  if (!row || row.isGap) return null;
  if (review) return servedPlot(row);
  return data.document.fragments[row.origin]?.song === row.song ? data.plots[row.origin] : null;
}

const hasPlot = (row) => (review ? review.canSearch && indexed.has(row.song) && row.tempo_ratio !== null : Boolean(plotOf(row)));

function figure(plot) {
  const svg = document.createElementNS("http://www.w3.org/2000/svg", "svg");
  svg.setAttribute("viewBox", "0 0 100 100");
  svg.setAttribute("preserveAspectRatio", "none");
  svg.appendChild(document.createElementNS(svg.namespaceURI, "path")).setAttribute("d", plot.path);
  const side = (name, label, { start, end }) => element("div", { class: name }, element("span", {}, clock(start)), label, element("span", {}, clock(end)));
  function click({ clientX, currentTarget }) {
    const { left, right } = currentTarget.getBoundingClientRect();
    go(rescale(clientX, { start: left, end: right }, plot.mix), { play: true });
  }
  return element(
    "figure",
    {},
    side("up", "song", plot.song),
    element("div", { class: "plot", click }, element("img", { alt: "Recurrence plot", src: plot.image }), svg, element("i")),
    side("across", "mix", plot.mix),
    element("figcaption", {}, "Marks are moments that sound alike; the line is the path traced through them."),
  );
}

function facts(row) {
  const plays = { true: "the recording itself", false: "another version" }[row.same_recording];
  const place = row.song_start !== null && `${inSong(row)} of the song`;
  const unmeasured = row.evidence.includes("words") ? "named by its words" : "not measured";
  const match = [place, row.transpose === null ? unmeasured : `key ${semitones(row.transpose)}, tempo ${tempo(row)}`].filter(Boolean).join(", ");
  const tags = Object.entries(row.tags).map(([name, value]) => `${["isrc", "iswc"].includes(name) ? name.toUpperCase() : name}: ${oneLine(value)}`);
  return element("p", { class: "facts" }, element("bdi", { class: "whole-name" }, nameOf(row)), [match, plays, ...tags].filter(Boolean).join(" \u00b7 "));
}

function merging(row, side) {
  const [word, key] = side === "start" ? ["previous", "B"] : ["next", "M"];
  const partner = partnerOf(row, side);
  const label = row.isGap && !partner?.isGap ? `Give to ${word}` : `Merge with ${word}`;
  const disabled = Boolean(REFUSALS.merge(row, { side }));
  return action(label, key, () => attempt(row, "merge", { side }), { disabled, title: !disabled && `With ${calledBy(partner)}` });
}

function editor(row) {
  const controls = [
    !row.isGap && action("Confirm", "C", () => confirmRow(row), { disabled: row.confirmed }),
    action(row.isGap ? "Leave unidentified" : "Reject", "X", () => attempt(row, "reject"), { disabled: Boolean(REFUSALS.reject(row)) }),
    action("Split here", "S", () => attempt(row, "split", { time: position() }), { title: "At the playhead" }),
    merging(row, "start"),
    merging(row, "end"),
    review?.canSearch && action("Search again", "R", () => searchAgain(row)),
    !row.isGap && hasPlot(row) && action("Plot", "E", togglePlot, { "aria-pressed": String(showsPlot) }),
  ];
  const panel = element(
    "div",
    { class: "panel" },
    !row.isGap && facts(row),
    Boolean(row.words) && element("p", { class: "heard" }, "Heard: ", element("bdi", {}, oneLine(row.words))),
    element("div", { class: "controls" }, ...controls),
    offers(row),
    element("div", { class: "fields" }, !row.isGap && edgeField(row, "start"), !row.isGap && edgeField(row, "end"), naming(row)),
    element("p", { id: "problems", role: "alert" }, Object.values(problems).filter(Boolean).join(" ")),
    finder(row),
  );
  const plot = showsPlot && !row.isGap && hasPlot(row) && plotOf(row);
  const columns = [...document.querySelectorAll("th")].filter((one) => one.offsetWidth).length;
  const cell = element("td", { colspan: columns }, element("div", {}, panel, plot && figure(plot)));
  return element("tr", { class: "editor", "data-key": row.id, style: `--c:${tints.get(row.id) ?? "var(--unknown)"}` }, cell);
}

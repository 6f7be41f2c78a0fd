// The table has a line for each row, and shows the controls under the selected row.

let selectedId = null;
let showsPlot = false;

const selected = () => allRows().find((row) => row.id === selectedId);
const folded = (text) => text.normalize("NFKD").replace(/\p{Mark}/gu, "").toLowerCase();
const times = (start, end) => `${clock(start)}\u2009\u2013\u2009${clock(end)}`;
const action = (label, key, click, more = {}) => element("button", { type: "button", class: "action", "aria-keyshortcuts": key, click, ...more }, label);

function passesFilter(row) {
  const names = row.isGap ? [gapName(row), ...runnersUp(row).map(nameOf)] : [nameOf(row), row.song, row.words ?? "", ...Object.values(row.tags)];
  const words = folded(byId("filter").value).split(/\s+/);
  const isWanted = !byId("only-doubtful").checked || isDoubtful(row) || row.id === selectedId;
  return isWanted && words.every((word) => folded(names.join(" ")).includes(word));
}

// A row that only words name has no key or tempo, and seldom a place in its song.
const UNKNOWN = "\u2013";
const tempo = (row) => (row.tempo_ratio === null ? UNKNOWN : `${row.tempo_ratio.toFixed(2)}\u00d7`);

function inSong(row) {
  if (row.song_start === null) return UNKNOWN;
  const loops = row.song_end - row.song_start < data.loopedShare * (row.end - row.start) * row.tempo_ratio;
  return loops ? `${clock(row.song_start)} looped` : times(row.song_start, row.song_end);
}

function semitones(transpose) {
  if (transpose === null) return UNKNOWN;
  const value = rounded(transpose, 1);
  return value > 0 ? `+${value}` : String(value).replace("-", "\u2212");
}

function songCell(row) {
  const [best] = runnersUp(row).filter((one) => !one.isRejected && !row.confirmed);
  const hint = best && element("span", { class: "others" }, row.isGap ? "perhaps " : best.same_work ? "also indexed as " : "or ", element("bdi", {}, titleOf(best)), !best.same_work && ` ${percent(best.confidence)}`);
  if (row.isGap) return element("div", {}, element("span", { class: "title" }, gapName(row)), hint);
  const byline = oneLine(row.artist) || (distinctName(row, songRows()) === nameOf(row) ? "" : oneLine(row.song));
  return element(
    "div",
    { title: nameOf(row) },
    element("bdi", { class: "title" }, titleOf(row)),
    byline && element("bdi", { class: "artist" }, byline),
    row.section && element("span", { class: "section" }, oneLine(row.section)),
    hint,
  );
}

function confidence(row) {
  if (row.confirmed) return [element("span", { class: "confirmed" }, "\u2713", element("span", {}, " confirmed"))];
  return [element("span", { class: "meter", style: `--share:${100 * row.confidence}%` }), percent(row.confidence)];
}

function line(row) {
  const cell = (name, ...content) => element("td", { class: name }, ...content);
  const label = `Play ${markOf(row)}, ${row.isGap ? gapName(row).toLowerCase() : nameOf(row)}`;
  return element(
    "tr",
    { ...rowAttributes(row), class: row.isGap && "unidentified", style: `--c:${tints.get(row.id) ?? "var(--unknown)"}` },
    cell("number", element("button", { "aria-label": label, "aria-expanded": String(row.id === selectedId) }, markOf(row))),
    cell("in-mix", clock(row.start), element("span", {}, `\u2009\u2013\u2009${clock(row.end)}`)),
    cell("song", songCell(row)),
    cell("in-song", !row.isGap && inSong(row)),
    cell("key", !row.isGap && semitones(row.transpose)),
    cell("tempo", !row.isGap && tempo(row)),
    cell("sure", ...(row.isGap ? [] : confidence(row))),
  );
}

function plotOf(row) {
  const found = data.fragments[row.origin];
  return found && found.song === row.song ? found.plot : null;
}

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

function naming(row) {
  const field = (name, label) => element("input", { id: `edit-${name}`, name, value: row.isGap ? "" : oneLine(row[name]), placeholder: label, "aria-label": label, autocomplete: "off", list: name === "title" && "known-songs" });
  function submit(event) {
    event.preventDefault();
    const [title, artist] = ["title", "artist"].map((name) => byId(`edit-${name}`).value.trim());
    const isSameSong = event.submitter?.id === "respell";
    // An artist that was left as it stood belongs to the old song.
    const isStale = !isSameSong && !row.isGap && artist === oneLine(row.artist) && title !== titleOf(row);
    const isKnown = knownSongs().some((song) => [titleOf(song), nameOf(song)].includes(title));
    if (title) edit(row, "name", { title, artist: isStale && isKnown ? "" : artist, isSameSong });
  }
  return element(
    "form",
    { submit },
    field("title", "Title"),
    field("artist", "Artist"),
    element("button", { class: "action", title: "Another song, without this one's id and tags" }, "Set song"),
    !row.isGap && element("button", { id: "respell", class: "action", title: "The same song, with its id and tags" }, "Fix spelling"),
  );
}

function edgeField(row, side) {
  function change({ target }) {
    const time = secondsOf(target.value);
    target.setCustomValidity(Number.isNaN(time) ? "Write a time like 1:02.5" : "");
    if (target.reportValidity()) setTimeout(() => edit(row, "move", { side, time })); // after the focus has moved on
  }
  return element("label", {}, `${side === "start" ? "Start" : "End"} `, element("input", { id: `edit-${side}`, value: clock(row[side], { exact: true }), size: 9, change }));
}

function facts(row) {
  const plays = { true: "the recording itself", false: "another version" }[row.same_recording];
  const place = row.song_start !== null && `${inSong(row)} of the song`;
  const match = [place, row.transpose === null ? "named by its words" : `key ${semitones(row.transpose)}, tempo ${tempo(row)}`].filter(Boolean).join(", ");
  const tags = Object.entries(row.tags).map(([name, value]) => `${name === "isrc" ? "ISRC" : name}: ${oneLine(value)}`);
  return element("p", {}, element("bdi", { class: "whole-name" }, nameOf(row)), [match, plays, ...tags].filter(Boolean).join(" \u00b7 "));
}

const heardWords = (row) => Boolean(row.words) && element("p", { class: "heard" }, "Heard: ", element("bdi", {}, oneLine(row.words)));

function editor(row) {
  const others = runnersUp(row).map((other, place) =>
    action(`${place + 1}  Take ${nameOf(other)} (${percent(other.confidence)})`, String(place + 1), () => edit(row, "take", { song: other.song }), { class: "action take" }),
  );
  const controls = row.isGap
    ? [isDoubtful(row) && action("Leave unidentified", "X", () => edit(row, "reject"))]
    : [
        action("Confirm", "C", () => edit(row, "confirm"), { disabled: row.confirmed }),
        action("Reject", "X", () => edit(row, "reject")),
        action("Split here", "S", () => splitHere(row), { title: "At the playhead" }),
        action("Merge with next", "M", () => edit(row, "merge"), { disabled: !nextOf(row) }),
        plotOf(row) && action("Plot", "E", togglePlot, { "aria-pressed": String(showsPlot) }),
        edgeField(row, "start"),
        edgeField(row, "end"),
      ];
  const panel = element("div", { class: "panel" }, !row.isGap && facts(row), heardWords(row), element("div", {}, ...controls), element("div", {}, ...others), naming(row));
  const cell = element("td", { colspan: [...document.querySelectorAll("th")].filter((one) => one.offsetWidth).length }, element("div", {}, panel, showsPlot && plotOf(row) && figure(plotOf(row))));
  return element("tr", { class: "editor", style: `--c:${tints.get(row.id) ?? "var(--unknown)"}` }, cell);
}

function summary() {
  const { fragments, layers } = timeline;
  const { start, end } = data.document.searched ?? { start: 0, end: duration };
  if (!fragments.length) return `${clock(duration)}, no indexed song found`;
  const share = fragments.reduce((sum, row) => sum + row.end - row.start, 0) / (end - start);
  const rows = counted(fragments.length, "fragment") + (layers.length ? ` and ${counted(layers.length, "layer")}` : "");
  return `${clock(duration)}, ${rows} of ${counted(new Set(songRows().map((row) => row.song)).size, "song")}, ${percent(Math.min(1, share))} identified`;
}

function drawRows() {
  const rows = allRows();
  const shown = rows.filter(passesFilter);
  const doubtful = rows.filter(isDoubtful).length;
  byId("rows").replaceChildren(...shown.flatMap((row) => (row.id === selectedId ? [line(row), editor(row)] : [line(row)])));
  byId("no-rows").hidden = shown.length > 0;
  byId("known-songs").replaceChildren(...[...new Set(knownSongs().map(nameOf))].map((value) => element("option", { value })));
  byId("summary").textContent = summary() + (edits.length ? `, ${counted(edits.length, "edit")}` : "");
  byId("next-doubtful").textContent = doubtful ? `Next of ${doubtful} doubtful` : "None doubtful";
  byId("next-doubtful").disabled = !doubtful;
  byId("undo").disabled = !edits.length;
  byId("redo").disabled = !undone.length;
}

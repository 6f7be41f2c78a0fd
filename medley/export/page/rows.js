// The table has a line for each row, and shows the controls under the selected row.

let selectedId = null;

const selected = () => listed.find((row) => row.id === selectedId);

function passesFilter(row) {
  const names = row.isGap ? [gapName(row), ...runnersUp(row).map(nameOf)] : [nameOf(row), row.song, row.words ?? "", ...Object.values(row.tags)];
  const words = folded(byId("filter").value).split(/\s+/);
  const isWanted = !byId("only-doubtful").checked || isDoubtful(row);
  return isWanted && words.every((word) => folded(names.join(" ")).includes(word));
}

// What was not measured is left empty, as for a row that a person or only its words named.
const UNKNOWN = "";
const tempo = (row) => (row.tempo_ratio === null ? UNKNOWN : `${row.tempo_ratio.toFixed(2)}\u00d7`);

function inSong(row) {
  if (row.song_start === null) return UNKNOWN;
  const isStretched = row.confirmed && !row.jumps.length; // a person has drawn it beyond an end of its song
  const loops = !isStretched && row.song_end - row.song_start < data.loopedShare * (row.end - row.start) * row.tempo_ratio;
  return loops ? `${clock(row.song_start)} looped` : times({ start: row.song_start, end: row.song_end });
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
    row.bars && element("span", { class: "section" }, `bars ${row.bars.join("\u2013")}`),
    row.song_bars && element("span", { class: "section" }, `song bars ${row.song_bars.join("\u2013")}`),
    row.bpm && element("span", { class: "section" }, `${row.bpm} bpm`),
    row.key && element("span", { class: "section" }, oneLine(row.key)),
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
    cell("sure", ...(row.isGap && !row.confirmed ? [] : confidence(row))),
  );
}

function summary() {
  const { fragments, layers } = timeline;
  const length = data.document.searched ? `${times(searched)} of ${clock(duration)}` : clock(duration);
  if (!fragments.length) return `${length}, no indexed song found`;
  const share = fragments.reduce((sum, row) => sum + row.end - row.start, 0) / (searched.end - searched.start);
  const rows = counted(fragments.length, "fragment") + (layers.length ? ` and ${counted(layers.length, "layer")}` : "");
  return `${length}, ${rows} of ${counted(new Set(songRows().map((row) => row.work ?? row.song)).size, "song")}, ${percent(Math.min(1, share))} identified`;
}

function drawRows() {
  const shown = listed.filter((row) => row.id === selectedId || passesFilter(row));
  const doubtful = listed.filter(isDoubtful).length + doubtsElsewhere().length;
  patch(byId("rows"), shown.flatMap((row) => (row.id === selectedId ? [line(row), editor(row)] : [line(row)])));
  byId("no-rows").hidden = shown.length > 0;
  setText("summary", summary() + (edits.length ? `, ${counted(edits.length, "edit")}` : ""));
  const label = doubtful ? ["Next", ` of ${doubtful} doubtful`] : ["None", " doubtful"];
  patch(byId("next-doubtful"), [document.createTextNode(label[0]), element("span", { class: "wide" }, label[1])]);
  byId("next-doubtful").disabled = !doubtful;
  for (const [id, list] of [["undo", edits], ["redo", undone]]) Object.assign(byId(id), { disabled: !list.length, title: list.at(-1)?.said ?? "" });
}

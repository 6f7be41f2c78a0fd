// What only `medley review` can do: align a song, search a span again, draw any plot, and go to other mixes.

let mark = null; // { start, end, layer, found, note }: a span to search again, and the songs that were found in it
const plots = new Map();

const inSearched = (time) => clamp(time, searched.start, searched.end);

// Name the row at once. Its key, tempo and place follow when the server has aligned the song.
function chooseSong(row, song) {
  const span = { ...current(row) };
  const made = attempt(row, "name", { song });
  if (!made || !review?.canSearch || !indexed.get(song.song)?.duration) return;
  say(`${made.said} Aligning it.`);
  const job = align(made, span).then((outcome) => {
    aligning.delete(job);
    drawSaving();
    if (edits.at(-1) === made) say(`${made.said} ${outcome}`);
  });
  aligning.add(job);
  drawSaving();
}

// Add the song's alignment to the edit that named it. Return a sentence about the outcome.
async function align(made, { start, end }) {
  try {
    const { match } = await ask("align", { song: indexed.get(made.song.song).number, start, end });
    if (!match) return "Its notes were not found there, so nothing new is measured.";
    while (isDragging) await new Promise(requestAnimationFrame);
    made.match = match;
    replay();
    changed();
    return `It fits at ${times(match)}, with a confidence of ${percent(match.confidence)}.`;
  } catch (error) {
    return `It was not aligned. ${error.message}`;
  }
}

function servedPlot(row) {
  const { song, start, end, song_start, song_end, transpose, tempo_ratio } = row;
  const asked = { song, start, end, song_start, song_end, transpose, tempo_ratio };
  const key = JSON.stringify(asked);
  if (!plots.has(key) && !isDragging) {
    plots.set(key, null);
    ask("plot", asked).then(
      ({ plot }) => (plots.set(key, plot), render()),
      (error) => say(`The plot was not drawn. ${error.message}`),
    );
  }
  return plots.get(key);
}

async function searchAgain(span) {
  const { start, end } = span;
  forget("from", "to");
  const own = (mark = { start, end, layer: span.isLayer && span, found: [], note: "Searching." });
  render();
  byId("marked").scrollIntoView({ block: "nearest" });
  try {
    own.found = (await ask("search", { start, end })).found;
    own.note = own.found.length ? "Nothing changes until you take a song." : "No indexed song fits here.";
  } catch (error) {
    own.note = error.message;
  }
  render();
}

function searchTyped() {
  const [start, end] = ["from", "to"].map((name) => parsedTime(typed(name)));
  const isOutside = !(searched.start - TOUCHING <= start.time && start.time < end.time && end.time <= searched.end + TOUCHING);
  mark.note = start.problem || end.problem || (isOutside && `Give a span within ${times(searched)}.`);
  if (mark.note) return render();
  searchAgain({ start: inSearched(start.time), end: inSearched(end.time) });
}

function setMark(span) {
  mark = span && { ...span, found: [], note: "" };
  forget("from", "to");
  render();
}

function drawMark() {
  byId("marked").hidden = byId("mark").hidden = !mark;
  if (!mark) return patch(byId("marked"), []);
  byId("mark").style.cssText = placed(mark);
  const edge = (name, label, time) => element("label", { "data-key": name }, `${label} `, textField(name, exactly(time), { class: "time", size: 9 }, searchTyped));
  function one(match) {
    const span = mark.layer || reachOf(match, mark);
    const take = () => (mark.layer ? attempt(mark.layer, "name", { song: identityOf(match), match }) : attempt(null, "place", { match, span }));
    return offer(match, span, `Take ${nameOf(match)} at ${times(span)} (${percent(match.confidence)})`, take);
  }
  patch(byId("marked"), [
    element("div", { class: "fields" }, edge("from", "Search from", mark.start), edge("to", "to", mark.end), action("Search", undefined, searchTyped), action("Close", undefined, () => setMark(null))),
    element("p", { role: "status" }, mark.note),
    element("div", { class: "offers" }, ...mark.found.map(one)),
  ]);
}

// Shift and a drag on the waveform mark a span.
function markByDrag(event) {
  if (!event.shiftKey || !review?.canSearch) return;
  event.preventDefault();
  const [strip, from] = [byId("strip"), timeAt(event.clientX)];
  strip.setPointerCapture(event.pointerId);
  strip.onpointermove = ({ clientX }) => {
    const [start, end] = [from, timeAt(clientX)].map((time) => inSearched(rounded(time, 1))).sort((one, other) => one - other);
    setMark({ start, end });
  };
  strip.onlostpointercapture = () => (strip.onpointermove = null);
}

// Return the other mixes' doubtful rows, from the next mix on and round to the previous one.
function doubtsElsewhere() {
  const mixes = review ? [...review.queue.slice(review.number), ...review.queue.slice(0, review.number - 1)] : [];
  return mixes.flatMap((mix) => mix.doubts.map((doubt) => ({ ...doubt, number: mix.number })));
}

const addressOf = ({ number, start }) => `?mix=${number}${start === undefined ? "" : `#at=${start}`}`;

async function openMix(doubt) {
  applyDrafts();
  await settled();
  location.assign(addressOf(doubt));
}

// The server words the other mixes' doubts in the same way.
function whyDoubtful(row) {
  const withConfidence = (song) => `${nameOf(song)} (${song.confidence.toFixed(2)})`;
  const other = row.alternatives.find((one) => one.confidence >= data.worthShowing && !one.same_work && !one.isRejected);
  return (row.isGap ? "unidentified" : `unsure of ${withConfidence(row)}`) + (other ? `; ${row.isGap ? "perhaps" : "or"} ${withConfidence(other)}` : "");
}

function drawQueue() {
  byId("queue").hidden = !(review?.queue.length > 1);
  if (byId("queue").hidden) return;
  const here = listed.filter(isDoubtful).map((row) => ({ start: row.start, row, reason: whyDoubtful(row) }));
  function link(target, text) {
    function click(event) {
      event.preventDefault();
      if (target.number === review.number) select(target.row && current(target.row));
      else openMix(target);
    }
    return element("a", { href: addressOf(target), click }, element("bdi", {}, text));
  }
  function item({ number, name, doubts }) {
    const own = number === review.number ? here : doubts;
    const lines = own.map((doubt) => element("li", {}, link({ ...doubt, number }, `${clock(doubt.start)} ${doubt.reason}`)));
    return element("li", { "aria-current": number === review.number && "page" }, link({ number }, name), !own.length && " is done", element("ul", {}, ...lines));
  }
  setText("queue-summary", `Mix ${review.number} of ${review.queue.length}; ${counted(here.length + doubtsElsewhere().length, "row")} to hear in all`);
  patch(byId("queue-list"), review.queue.map(item));
}

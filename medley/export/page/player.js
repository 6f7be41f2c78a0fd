// Every position is a time in the mix. While an original plays, its time is mapped onto the fragment as found.

const mixAudio = byId("mix-audio");
const originalAudio = byId("original-audio");

let heardOriginal = null; // the found fragment whose original is loaded and heard; null for the mix
let mixPlayable = Boolean(data.mix);
let lastDrawn = 0;
let frameRequest;

const audio = () => (heardOriginal ? originalAudio : mixAudio);
const within = (rows, time) => rows.findLast((row) => row.start - EDGE_SECONDS <= time && time < row.end);
const fragmentAt = (time) => within(timeline.fragments, time);

// Return the search's fragment at `time`, unless an edit has taken its song away.
function foundAt(time) {
  const found = within(data.fragments, time);
  return found?.song === fragmentAt(time)?.song ? found : undefined;
}

const foundFrom = (time) => (fragmentAt(time) ? foundAt(time) : data.fragments.find((one) => one.start > time && foundAt(one.start)));

// Return the clip's URL. Embedded sound becomes a blob, because browsers seek badly in a long data: URL.
function address(clip) {
  if (!clip.url) {
    const text = atob(clip.webm);
    const bytes = new Uint8Array(text.length).map((_, place) => text.charCodeAt(place));
    clip.url = URL.createObjectURL(new Blob([bytes], { type: "audio/webm" }));
  }
  return clip.url;
}

function position() {
  if (!heardOriginal) return mixAudio.currentTime;
  const time = rescale(originalAudio.currentTime, heardOriginal.original, heardOriginal);
  return clamp(time, heardOriginal.start, heardOriginal.end - 2 * EDGE_SECONDS);
}

function go(time, { play = !audio().paused, original = Boolean(heardOriginal) || !mixPlayable } = {}) {
  time = clamp(time, 0, duration);
  const fragment = foundAt(time);
  const wanted = original && fragment?.original ? fragment : null;
  if (wanted !== heardOriginal) {
    audio().pause();
    if (wanted) originalAudio.src = address(wanted.original);
    heardOriginal = wanted;
  }
  audio().currentTime = wanted ? Math.max(0, rescale(time, wanted, wanted.original)) : time;
  // A failure to load is handled as an error event, and an interruption by another click is no failure.
  if (play && (wanted || mixPlayable)) audio().play().catch(() => {});
  draw();
}

function togglePlay() {
  if (!audio().paused) return audio().pause();
  const span = heardOriginal ?? { start: 0, end: duration };
  const finished = audio().ended || position() > span.end - 3 * EDGE_SECONDS;
  go(finished ? span.start : position(), { play: true });
}

function hear(original) {
  const time = position();
  const fragment = foundFrom(time);
  if (original && !fragment?.original) return draw();
  go(original && fragment !== foundAt(time) ? fragment.start : time, { original });
}

function describe(time) {
  const place = `${clock(Math.floor(time + EDGE_SECONDS))} / ${clock(duration)}`;
  const why = foundAt(time)?.whyNoOriginal;
  if (!heardOriginal) return why ? `${place} · ${why}` : place;
  const inOriginal = heardOriginal.songStart + Math.max(0, originalAudio.currentTime - heardOriginal.original.start);
  return `${place} · the original at ${clock(Math.floor(inOriginal))}`;
}

function draw() {
  if (heardOriginal && originalAudio.currentTime >= heardOriginal.original.end) originalAudio.pause();
  const time = position();
  const fragment = fragmentAt(time);
  const playing = !audio().paused;
  for (const marked of document.querySelectorAll(`[data-current], [data-row="${fragment?.id}"]`)) {
    marked.toggleAttribute("data-current", marked.dataset.row === fragment?.id);
  }
  // The view follows the playhead, unless the user has scrolled away from it.
  if (playing && isInView(lastDrawn) && !isDragging) reveal(time);
  lastDrawn = time;

  document.body.toggleAttribute("data-playing", playing);
  byId("play").setAttribute("aria-label", playing ? "Pause" : "Play");
  byId("now-name").textContent = fragment ? nameOf(fragment) : "Unidentified";
  byId("now-time").textContent = describe(time);
  byId("playhead").style.left = `${(100 * time) / duration}%`;
  byId("seek").value = time;
  byId("seek").setAttribute("aria-valuetext", clock(time));
  byId(heardOriginal ? "hear-original" : "hear-mix").checked = true;
  byId("hear-original").disabled = !foundFrom(time)?.original;
  byId("no-mix").hidden = mixPlayable;
  const plot = document.querySelector(".plot");
  plot?.style.setProperty("--at", `${rescale(time, plotOf(selected()).mix, { start: 0, end: 100 })}%`);

  cancelAnimationFrame(frameRequest);
  if (playing) frameRequest = requestAnimationFrame(draw);
}

byId("play").addEventListener("click", togglePlay);
byId("hear-mix").addEventListener("input", () => hear(false));
byId("hear-original").addEventListener("input", () => hear(true));
byId("seek").addEventListener("input", (event) => go(Number(event.target.value)));
byId("seek").addEventListener("click", () => go(position(), { play: true }));
byId("choose").addEventListener("change", ({ target: { files } }) => {
  if (!files.length) return;
  mixPlayable = true;
  mixAudio.src = URL.createObjectURL(files[0]);
  draw();
});

// A hidden tab gets no animation frames, but it still gets these events.
for (const player of [mixAudio, originalAudio]) {
  for (const type of ["play", "pause", "timeupdate", "ended"]) player.addEventListener(type, draw);
}
mixAudio.addEventListener("error", () => {
  mixPlayable = false;
  mixAudio.pause();
  draw();
});
originalAudio.addEventListener("error", () => {
  const fragment = heardOriginal;
  if (!fragment) return;
  const time = position();
  Object.assign(fragment, { original: null, whyNoOriginal: "The song's file could not be played." });
  go(time, { original: false });
});

if (data.mix) mixAudio.src = address(data.mix);

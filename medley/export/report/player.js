// Every position is a time in the mix. While an original plays, its time is mapped onto its fragment.
"use strict";

const SKIP_SECONDS = 5;
const RESTART_SECONDS = 2; // later than this in a fragment, "previous" goes to its own start
const EDGE_SECONDS = 0.01; // browsers round a seek, sometimes to just before the fragment

const byId = (id) => document.getElementById(id);
const { duration, mix, fragments } = JSON.parse(byId("timeline").textContent);
const mixAudio = byId("mix-audio");
const originalAudio = byId("original-audio");

let heardOriginal = null; // the fragment whose original is loaded and heard; null for the mix
let mixPlayable = Boolean(mix);
let shown; // the fragment that is marked on the page
let frameRequest;

const audio = () => (heardOriginal ? originalAudio : mixAudio);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const rescale = (time, from, to) => to.start + ((time - from.start) * (to.end - to.start)) / (from.end - from.start);
const fragmentAt = (time) => fragments.findLast((f) => f.start - EDGE_SECONDS <= time && time < f.end);
const fragmentFrom = (time) => fragmentAt(time) ?? fragments.find((f) => f.start > time) ?? fragments.at(-1);

function clock(time) {
  const whole = Math.floor(time + EDGE_SECONDS);
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  const padded = (number) => String(number).padStart(2, "0");
  return `${hours ? `${hours}:${padded(minutes)}` : minutes}:${padded(whole % 60)}`;
}

// A blob, because browsers cannot seek well in a long data: address.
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
  const fragment = fragmentAt(time);
  const wanted = original && fragment?.original ? fragment : null;
  if (wanted !== heardOriginal) {
    audio().pause();
    if (wanted) originalAudio.src = address(wanted.original);
    heardOriginal = wanted;
  }
  audio().currentTime = wanted ? Math.max(0, rescale(time, wanted, wanted.original)) : time;
  // A failure to load is handled as an error event, and being interrupted by another click is none.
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
  const fragment = fragmentFrom(time);
  if (original && !fragment?.original) return draw();
  go(original && fragment !== fragmentAt(time) ? fragment.start : time, { original });
}

function step(forwards) {
  const time = position();
  const target = forwards
    ? fragments.find((f) => f.start > time + EDGE_SECONDS)
    : (fragments.findLast((f) => f.start < time - RESTART_SECONDS) ?? fragments[0]);
  if (target) go(target.start, { play: true });
}

function mark(fragment) {
  const number = String(fragments.indexOf(fragment) + 1);
  for (const element of document.querySelectorAll("[data-fragment]")) {
    element.toggleAttribute("data-current", element.dataset.fragment === number);
  }
  byId("now-name").textContent = fragment?.name ?? "Unidentified";
  shown = fragment ?? null;
}

function describe(time, fragment) {
  const place = `${clock(time)} / ${clock(Math.round(duration))}`;
  if (!heardOriginal) return fragment?.whyNoOriginal ? `${place} · ${fragment.whyNoOriginal}` : place;
  const inSong = heardOriginal.songStart + Math.max(0, originalAudio.currentTime - heardOriginal.original.start);
  return `${place} · the original at ${clock(inSong)}`;
}

function draw() {
  if (heardOriginal && originalAudio.currentTime >= heardOriginal.original.end) originalAudio.pause();
  const time = position();
  const fragment = fragmentAt(time);
  const playing = !audio().paused;
  if ((fragment ?? null) !== shown) mark(fragment);

  document.body.toggleAttribute("data-playing", playing);
  byId("play").setAttribute("aria-label", playing ? "Pause" : "Play");
  byId("now-time").textContent = describe(time, fragment);
  byId("playhead").style.left = `${(100 * time) / duration}%`;
  byId("seek").value = time;
  byId("seek").setAttribute("aria-valuetext", clock(time));
  byId(heardOriginal ? "hear-original" : "hear-mix").checked = true;
  byId("hear-original").disabled = !fragmentFrom(time)?.original;
  byId("no-mix").hidden = mixPlayable;
  const plot = document.querySelector("[data-current] .plot");
  plot?.style.setProperty("--at", `${rescale(time, plotSpan(plot), { start: 0, end: 100 })}%`);

  cancelAnimationFrame(frameRequest);
  if (playing) frameRequest = requestAnimationFrame(draw);
}

function plotSpan(plot) {
  return { start: Number(plot.dataset.start), end: Number(plot.dataset.end) };
}

document.addEventListener("click", (event) => {
  const target = event.target.closest("[data-fragment], [data-time]");
  if (!target || !(event.target.closest("button") || getSelection().isCollapsed)) return;
  const fragment = fragments[target.dataset.fragment - 1];
  const plot = event.target.closest(".plot");
  let time = fragment ? fragment.start : Number(target.dataset.time);
  if (plot) {
    const { left, right } = plot.getBoundingClientRect();
    time = rescale(event.clientX, { start: left, end: right }, plotSpan(plot));
  }
  go(time, { play: true });
});

const shortcuts = {
  " ": togglePlay,
  o: () => hear(!heardOriginal),
  n: () => step(true),
  p: () => step(false),
  arrowleft: () => go(position() - SKIP_SECONDS),
  arrowright: () => go(position() + SKIP_SECONDS),
};

document.addEventListener("keydown", (event) => {
  const key = event.key.toLowerCase();
  const control = { " ": "button, [type=file]", arrowleft: "[type=radio]", arrowright: "[type=radio]" }[key];
  if (!shortcuts[key] || event.ctrlKey || event.metaKey || event.altKey) return;
  if (control && event.target.matches(control)) return;
  event.preventDefault();
  shortcuts[key]();
});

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

// A hidden tab gets no animation frames, but still these.
for (const element of [mixAudio, originalAudio]) {
  for (const type of ["play", "pause", "timeupdate", "ended"]) element.addEventListener(type, draw);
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

if (mix) mixAudio.src = address(mix);
draw();

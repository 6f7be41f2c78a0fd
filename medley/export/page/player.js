// Every position is a time in the mix. While a song plays, its time is mapped onto the mix along its path.

const LAYER_REACH = 10; // a selected layer keeps the keys this many seconds beyond its edges, so that they can move outwards
const CANNOT_SEEK = "This web server cannot seek within a file, so the wrong part would play. Open the page from the disk, or use `medley review`.";

const mixAudio = byId("mix-audio");
const songAudio = byId("original-audio");
const sounds = new Map(data.sounds.map((sound) => [sound.song, sound]));

// Null while the mix is heard. Otherwise { song, span, clip, piece, isOwn }, where `piece` is the part of the
// path that plays. A song with no piece plays freely, and the position rests.
let heard = null;
let mixTrouble = data.mix ? "" : "The recording of the mix is missing.";
let cursor = searched.start;
let lastDrawn = 0;
let frameRequest;

const audio = () => (heard ? songAudio : mixAudio);
const songTime = () => songAudio.currentTime - heard.clip.shift;
const canSeek = ({ seekable }) => seekable.length > 0 && seekable.end(seekable.length - 1) > 0;
const isWithin = (span, time) => span.start - EDGE_SECONDS <= time && time < span.end;

// Return the clip's URL. Embedded sound becomes a blob, because browsers seek badly in a long data: URL.
function address(clip) {
  if (!clip.url) {
    const text = atob(clip.webm);
    const bytes = new Uint8Array(text.length).map((_, place) => text.charCodeAt(place));
    clip.url = URL.createObjectURL(new Blob([bytes], { type: "audio/webm" }));
  }
  return clip.url;
}

function soundOf({ song }) {
  const known = indexed.get(song);
  if (!sounds.has(song) && review && known?.duration) sounds.set(song, { clips: [{ start: 0, end: known.duration, shift: 0, url: `songs/${known.number}` }] });
  const why = review ? "The index has no sound of this song." : "This page has no sound of this song; `medley review` plays every indexed song.";
  return sounds.get(song) ?? { clips: [], why };
}

const canHear = (song) => Boolean(song) && soundOf(song).clips.length > 0;
const wholeClip = (song) => soundOf(song).clips.find((clip) => !clip.webm);

function position() {
  if (!heard?.piece) return heard || mixTrouble || !mixAudio.readyState ? cursor : mixAudio.currentTime;
  return clamp(rescale(songTime(), inSongOf(heard.piece), heard.piece), heard.piece.start, heard.piece.end - 2 * EDGE_SECONDS);
}

// The player names this row, and the keys act on it.
function playingRow(time = position()) {
  const row = selected();
  return row?.isLayer && time > row.start - LAYER_REACH && time < row.end + LAYER_REACH ? row : rowAt(time);
}

// Return what "Original" plays for a row: its song, or a gap's best guess.
function originalOf(row) {
  const song = row?.isGap ? runnersUp(row)[0] : row;
  return canHear(song) ? { song, span: row.isGap ? reachOf(song, row) : row, isOwn: true } : null;
}

// Play the song from its time `at`. Return false if the page has no sound of that place.
function cue(wanted, at, piece, play) {
  const { clips, why } = soundOf(wanted.song);
  const clip = clips.find((one) => one.start - EDGE_SECONDS <= at && at < (one.end ?? Infinity) - data.sliver);
  if (!clip) {
    say(why || (review ? `The song has ended by ${clock(at)}.` : `This page has no sound of the song at ${clock(at)}; \`medley review\` plays all of it.`));
    return false;
  }
  mixAudio.pause();
  if (clip !== songAudio.clip) songAudio.src = address((songAudio.clip = clip));
  heard = { ...wanted, clip, piece };
  songAudio.currentTime = Math.max(0, at + clip.shift);
  // A failure to load is handled as an error event, and an interruption by another click is no failure.
  if (play) songAudio.play().catch(() => {});
  return true;
}

// Play the song at the place that goes with the mix's `time`, or from its start if its place is unknown.
function cueMapped(wanted, time, play) {
  const path = wanted.song.route ?? pathOf(wanted.song);
  const pieces = path && cutPath(path, wanted.span, speedOf(wanted.song)).filter((one) => one.to > 0);
  const piece = pieces?.find((one) => time < one.end) ?? pieces?.[0];
  if (!piece) return cue(wanted, 0, null, play);
  return cue(wanted, Math.max(0, rescale(isWithin(piece, time) ? time : piece.start, piece, inSongOf(piece))), piece, play);
}

// Go to a time of the mix. `song` is what to hear there in place of the mix, and by default that stays as it is.
function go(time, { play = !audio().paused, song } = {}) {
  cursor = clamp(time, 0, duration);
  if (song === undefined) {
    const stays = heard?.piece && !heard.isOwn && isWithin(heard.span, cursor);
    song = stays ? heard : (heard?.isOwn || mixTrouble) && originalOf(playingRow(cursor));
  }
  if (!song || !cueMapped(song, cursor, play)) {
    songAudio.pause();
    heard = null;
    if (!mixTrouble) mixAudio.currentTime = cursor;
    // The mix must not pass for a song that was asked for and cannot be heard.
    if (play && !song && !mixTrouble) mixAudio.play().catch(() => {});
    else mixAudio.pause();
  }
  draw();
}

// An edit may have changed the song that is heard, or its path.
function cueAgain() {
  if (heard?.piece) go(position(), { song: originalOf(playingRow()) });
}

// Hear a runner-up, a guess or any other song for this span of the mix. A second call goes back to the mix.
function audition(song, span) {
  if (isAuditioned(song)) return go(position(), { play: true, song: null });
  const time = position();
  const fits = isWithin(span, time) && span.end - time > SKIP_SECONDS;
  go(fits ? time : span.start, { play: true, song: { song, span, isOwn: false } });
}

const isAuditioned = (song) => Boolean(heard) && !heard.isOwn && heard.song.song === song.song && heard.song.start === song.start;

function seekInSong(time) {
  cursor = position();
  cue({ ...heard, isOwn: false }, Math.max(0, time), null, !songAudio.paused);
  draw();
}

function skip(seconds) {
  if (heard && !heard.piece) seekInSong(songTime() + seconds);
  else go(position() + seconds);
}

function togglePlay() {
  if (!audio().paused) return audio().pause();
  if (heard && !heard.piece && !heard.isFinished) return songAudio.play().catch(() => {});
  if (heard) return go(heard.isFinished ? heard.span.start : position(), { play: true, song: { ...heard, isFinished: false } });
  go(mixAudio.ended ? searched.start : position(), { play: true });
}

// From a gap without a guess, "Original" goes on to the next song.
function nextOriginal(time) {
  const row = playingRow(time);
  return originalOf(row) ?? (row?.song ? null : originalOf(timeline.fragments.find((one) => one.start > time && canHear(one))));
}

function hear(isOriginal) {
  const time = position();
  const song = isOriginal ? nextOriginal(time) : null;
  if (isOriginal && !song) return say(whyNoOriginal(playingRow(time)) || "There is no song to hear here.");
  go(song && !isWithin(song.span, time) ? song.span.start : time, { song });
}

const whyNoOriginal = (row) => row && !row.isGap && !canHear(row) && soundOf(row).why;

// Go on with the next piece or clip when the song has played this one, or else stop.
function advance() {
  const { piece, clip, span } = heard;
  const end = Math.min(piece?.to ?? Infinity, clip.end ?? Infinity);
  if (heard.isFinished || !(songAudio.ended || (!songAudio.paused && songTime() >= end))) return;
  const time = piece && (songTime() >= piece.to ? piece.end : position());
  heard.isFinished = true;
  const goesOn = piece && time < span.end - data.sliver && (clip.webm || !songAudio.ended);
  if (!goesOn || !cueMapped({ ...heard, isFinished: false }, time, true)) songAudio.pause();
}

function describe(time, row) {
  const place = `${clock(Math.floor(time + EDGE_SECONDS))} / ${clock(duration)}`;
  if (!heard) return [place, row?.isLayer && "a layer", whyNoOriginal(row)].filter(Boolean).join(" \u00b7 ");
  const what = heard.song.song === row?.song ? "the original" : `hearing ${calledBy(heard.song)}`;
  return `${place} \u00b7 ${what} at ${clock(Math.floor(Math.max(0, songTime()) + EDGE_SECONDS))}`;
}

function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

function draw() {
  if (heard) advance();
  const time = position();
  const row = playingRow(time);
  const playing = !audio().paused;
  follow(row);
  for (const marked of document.querySelectorAll(`[data-current], [data-row="${row?.id}"]`)) {
    marked.toggleAttribute("data-current", marked.dataset.row === row?.id);
  }
  for (const button of document.querySelectorAll(".hear")) button.setAttribute("aria-pressed", String(button.handlers?.isOn()));
  // The view follows the playhead, unless the user has scrolled away from it.
  if (playing && isInView(lastDrawn) && !isDragging) reveal(time);
  lastDrawn = time;

  document.body.toggleAttribute("data-playing", playing);
  byId("play").setAttribute("aria-label", playing ? "Pause" : "Play");
  setText("now-name", !row ? "Not searched" : row.isGap ? gapName(row) : nameOf(row));
  setText("now-time", describe(time, row));
  byId("playhead").style.left = `${(100 * time) / duration}%`;
  byId("seek").value = time;
  byId("seek").setAttribute("aria-valuetext", clock(time));
  byId(heard ? "hear-original" : "hear-mix").checked = true;
  byId("hear-original").disabled = !heard && !nextOriginal(time);
  byId("no-mix").hidden = !mixTrouble;
  setText("mix-trouble", mixTrouble);
  drawSongSeek();
  const plot = document.querySelector(".plot");
  if (plot && plotOf(selected())) plot.style.setProperty("--at", `${rescale(time, plotOf(selected()).mix, { start: 0, end: 100 })}%`);

  cancelAnimationFrame(frameRequest);
  if (playing) frameRequest = requestAnimationFrame(draw);
}

// The slider keeps its room while it is unused, so that the rows never move under the pointer.
function drawSongSeek() {
  const slider = byId("song-seek");
  const length = heard && wholeClip(heard.song) && (wholeClip(heard.song).end ?? (heard.clip.webm ? 0 : songAudio.duration - heard.clip.shift));
  slider.disabled = !length;
  if (length) Object.assign(slider, { max: length, value: songTime() });
}

function loseMix(trouble) {
  mixTrouble = trouble;
  mixAudio.pause();
  draw();
}

function loseClip(why) {
  const sound = heard && soundOf(heard.song);
  if (!sound) return;
  const time = position();
  sound.clips = sound.clips.filter((clip) => clip !== heard.clip);
  sound.why = sound.clips.length ? "This page holds only a part of the song, and cannot play its file." : why;
  say(sound.why);
  go(time, { play: false, song: null });
  render();
}

byId("play").addEventListener("click", togglePlay);
byId("hear-mix").addEventListener("input", () => hear(false));
byId("hear-original").addEventListener("input", () => hear(true));
byId("seek").addEventListener("input", (event) => go(Number(event.target.value)));
byId("seek").addEventListener("click", () => go(position(), { play: true }));
byId("song-seek").addEventListener("input", (event) => seekInSong(Number(event.target.value)));
byId("choose").addEventListener("change", ({ target: { files } }) => {
  if (!files.length) return;
  mixTrouble = "";
  mixAudio.src = URL.createObjectURL(files[0]);
  go(cursor, { song: null });
});

// A hidden tab gets no animation frames, but it still gets these events.
for (const player of [mixAudio, songAudio]) {
  for (const type of ["play", "pause", "timeupdate", "ended"]) player.addEventListener(type, draw);
}
mixAudio.addEventListener("error", () => loseMix("The recording of the mix is missing, or this browser cannot play it."));
mixAudio.addEventListener("loadedmetadata", () => canSeek(mixAudio) || loseMix(CANNOT_SEEK));
songAudio.addEventListener("error", () => loseClip("The song's file could not be played."));
songAudio.addEventListener("loadedmetadata", () => canSeek(songAudio) || loseClip(CANNOT_SEEK));

// The strip shows blocks, a waveform and an axis along the mix. It zooms, and has the selected row's handles.

const ZOOM_STEP = 2;
const MOST_PIXELS_A_SECOND = 40;
const PHONE_WIDTH = 760;
const LABELLED_WIDTH = 110; // a block this wide shows its title
const TICK_WIDTH = 70;

const viewport = byId("viewport");
const levels = data.waveform && [data.waveform.peak, data.waveform.rms].map((text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)));
let zoom = 1;
let tints = new Map();

const placed = ({ start, end }) => `left:${(100 * start) / duration}%;width:${(100 * (end - start)) / duration}%`;
const mostZoom = () => Math.max(1, (duration * MOST_PIXELS_A_SECOND) / viewport.clientWidth);

function timeAt(clientX) {
  const { left, right } = byId("strip").getBoundingClientRect();
  return rescale(clientX, { start: left, end: right }, { start: 0, end: duration });
}

function rowAttributes(row) {
  return {
    "data-row": row.id,
    "data-fragment": !row.isGap && !row.isLayer && markOf(row),
    "data-layer": Boolean(row.isLayer),
    "data-selected": row.id === selectedId,
    "data-doubtful": isDoubtful(row),
    drawn: () => row,
  };
}

function block(row) {
  const name = row.isGap ? gapName(row) : nameOf(row);
  const attributes = {
    ...rowAttributes(row),
    class: row.isGap ? "gap" : "block",
    style: `--c:${tints.get(row.id)};${placed(row)}`,
    title: name,
    tabindex: -1, // the table has a button for each row
    "data-filtered": !passesFilter(row),
    "aria-label": `Play ${markOf(row)}, ${name}`,
  };
  return element("button", attributes, !row.isGap && element("span", {}, element("b", {}, markOf(row)), " ", element("bdi", {}, titleOf(row))));
}

function drawStrip() {
  tints = colours();
  const outside = [{ start: 0, end: searched.start }, { start: searched.end, end: duration }].filter(({ start, end }) => end > start);
  const unsearched = outside.map((span) => element("div", { class: "unsearched", style: placed(span) }, "not searched"));
  patch(byId("lane"), [...unsearched, ...listed.filter((row) => !row.isLayer).map(block)]);
  patch(byId("layers"), timeline.layers.map(block));
  const row = selected();
  for (const handle of byId("handles").children) {
    handle.hidden = !row || Boolean(row.isGap);
    if (!handle.hidden) handle.style.left = `${(100 * row[handle.dataset.side]) / duration}%`;
  }
  drawView();
}

// Only what is in view is drawn, so that any zoom costs the same.
function drawView() {
  const width = viewport.clientWidth;
  const scale = (width * zoom) / duration;
  const first = viewport.scrollLeft / scale;
  const step = data.axisSteps.find((seconds) => seconds * scale >= TICK_WIDTH) ?? duration;
  const ticks = [];
  for (let time = step * Math.floor(first / step); time <= first + width / scale; time += step) {
    if ((duration - time) * scale < TICK_WIDTH / 2 && time) break;
    ticks.push(element("span", { style: `left:${(100 * time) / duration}%`, "data-first": !time }, clock(time)));
  }
  byId("axis").replaceChildren(...ticks);
  byId("zoom-out").disabled = zoom <= 1;
  byId("zoom-in").disabled = zoom >= mostZoom();
  drawWave(first, width / scale);
}

function drawWave(first, seconds) {
  const canvas = byId("wave");
  canvas.width = viewport.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  if (!levels) return;
  const pen = canvas.getContext("2d");
  const unknown = getComputedStyle(canvas).getPropertyValue("--unknown");
  const columnAt = (x) => Math.floor(((first + (x * seconds) / canvas.width) / duration) * levels[0].length);
  let place = 0;
  for (let x = 0; x < canvas.width; x++) {
    const time = first + (x * seconds) / canvas.width;
    while (timeline.fragments[place]?.end <= time) place++;
    const row = timeline.fragments[place];
    pen.fillStyle = row?.start <= time ? tints.get(row.id) : unknown;
    levels.forEach((level, isMean) => {
      const part = level.subarray(columnAt(x), Math.max(columnAt(x) + 1, columnAt(x + 1)));
      const value = isMean ? part.reduce((sum, one) => sum + one, 0) / part.length : Math.max(...part);
      const height = Math.max(1, (value / 255) * canvas.height);
      pen.globalAlpha = isMean ? 1 : 0.45;
      pen.fillRect(x, (canvas.height - height) / 2, 1, height);
    });
  }
}

// Zoom so that `time` lies at `share` of the view's width.
function setZoom(wanted, time, share = 0.5) {
  zoom = clamp(wanted, 1, mostZoom());
  byId("strip").style.width = `${100 * zoom}%`;
  viewport.scrollLeft = viewport.clientWidth * ((zoom * time) / duration - share);
  drawView();
}

const isInView = (time) => Math.abs((zoom * time) / duration - viewport.scrollLeft / viewport.clientWidth - 0.5) <= 0.5;

function reveal(time) {
  if (!isInView(time)) setZoom(zoom, time, 0.15);
}

// On a phone, start zoomed in so far that most blocks show their titles.
function firstZoom() {
  const lengths = timeline.fragments.map((row) => row.end - row.start).sort((one, other) => one - other);
  const usual = lengths[Math.floor(lengths.length / 2)] ?? duration;
  return innerWidth > PHONE_WIDTH ? 1 : (LABELLED_WIDTH * duration) / usual / viewport.clientWidth;
}

// Read the page's data and name things. Users' text enters the page only as text nodes and attributes.

const EDGE_SECONDS = 0.01; // browsers round a seek, sometimes to just before the fragment

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("timeline").textContent);
const { duration } = data.document;

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const rounded = (value, decimals = 3) => Number(value.toFixed(decimals));
const rescale = (time, from, to) => to.start + ((time - from.start) * (to.end - to.start)) / (from.end - from.start);
const overlap = (one, other) => Math.min(one.end, other.end) - Math.max(one.start, other.start);
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
const percent = (share) => (share >= 0.01 ? `${Math.round(100 * share)}%` : "<1%");

function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") made.addEventListener(name, value);
    else if (value !== false && value !== undefined) made.setAttribute(name, value === true ? "" : value);
  }
  made.append(...children.filter(Boolean));
  return made;
}

function oneLine(text) {
  return (text ?? "")
    .replace(/[\t\n\v\f\r\x1c-\x1e\x85\u2028\u2029]+/g, " ")
    .replace(/[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ufffe\uffff]|\p{Surrogate}/gu, "\ufffd")
    .trim();
}

const titleOf = (song) => oneLine(song.title) || oneLine(song.song);
const nameOf = (song) => (oneLine(song.artist) ? `${oneLine(song.artist)} - ${titleOf(song)}` : titleOf(song));

// Songs that share a name show their ids.
function distinctName(song, rows) {
  const isShared = rows.some((other) => other.song !== song.song && nameOf(other) === nameOf(song));
  return isShared ? `${nameOf(song)} (${oneLine(song.song)})` : nameOf(song);
}

function clock(time, { exact = false } = {}) {
  const tenths = exact ? Math.round(10 * time) : 10 * Math.round(time);
  const [hours, minutes] = [Math.floor(tenths / 36000), Math.floor(tenths / 600) % 60];
  const padded = (number) => String(number).padStart(2, "0");
  const whole = `${hours ? `${hours}:${padded(minutes)}` : minutes}:${padded(Math.floor(tenths / 10) % 60)}`;
  return exact ? `${whole}.${tenths % 10}` : whole;
}

function secondsOf(text) {
  const time = text.trim().replace(",", ".");
  return /^(\d+:){0,2}\d+(\.\d*)?$/.test(time) ? time.split(":").reduce((sum, part) => 60 * sum + Number(part), 0) : NaN;
}

// Read the page's data, and turn songs and times into words and back.

const EDGE_SECONDS = 0.01; // browsers round a seek, sometimes to just before the fragment

const data = JSON.parse(byId("timeline").textContent);
const { duration } = data.document;
const searched = data.document.searched ?? { start: 0, end: duration };
// A served page that the browser has saved to a file has no server.
const review = location.protocol === "http:" ? data.review : null;

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const rounded = (value, decimals = 3) => Number(value.toFixed(decimals));
const rescale = (time, from, to) => to.start + ((time - from.start) * (to.end - to.start)) / (from.end - from.start);
const overlap = (one, other) => Math.min(one.end, other.end) - Math.max(one.start, other.start);
const middleOf = (span) => (span.start + span.end) / 2;
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
const percent = (share) => (share >= 0.01 ? `${Math.round(100 * share)}%` : "<1%");

function oneLine(text) {
  return (text ?? "")
    .replace(/[\t\n\v\f\r\x1c-\x1e\x85\u2028\u2029]+/g, " ")
    .replace(/[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ufffe\uffff]|\p{Surrogate}/gu, "\ufffd")
    .trim();
}

const folded = (text) => text.normalize("NFKD").replace(/\p{Mark}/gu, "").toLowerCase();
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

const exactly = (time) => clock(time, { exact: true });
const times = ({ start, end }) => `${clock(start)}\u2009\u2013\u2009${clock(end)}`;

// Return { time } for typed text, or { problem }.
function parsedTime(text) {
  const typed = text.trim().replace(",", ".");
  const [, minutes, seconds] = /^(\d+)\.([0-5]\d)$/.exec(typed) ?? [];
  if (minutes) return { problem: `${typed} can be read in two ways. Write ${minutes}:${seconds}, or ${exactly(Number(typed))}.` };
  if (!/^(\d+|\d+(:[0-5]\d){1,2})(\.\d*)?$/.test(typed)) return { problem: "Write a time like 1:05 or 1:05.5." };
  return { time: typed.split(":").reduce((sum, part) => 60 * sum + Number(part), 0) };
}

"use strict";
// A passage is a list of straight pieces. Each goes from one point to another, and a point is [time in A, time in B].

const byId = (id) => document.getElementById(id);
const { passages } = JSON.parse(byId("pieces").textContent);
const players = [byId("a"), byId("b")]; // a file that was not found has none
const plot = byId("plot");
const { width, height } = plot.viewBox.baseVal;
let side = 0;
let chosen = []; // the pieces of the passage that was last played. A place in B may belong to several passages.

function play(wanted, time) {
  players[wanted].currentTime = time;
  players[wanted].play().catch(() => {}); // a quick second click interrupts the first
}

// Return the other side's time for this one, or undefined outside the passages.
function across(from, time) {
  const piece = [...chosen, ...passages.flat()].find(([start, end]) => start[from] <= time && time <= end[from]);
  if (!piece) return undefined;
  const [start, end, to] = [...piece, 1 - from];
  return start[to] + ((time - start[from]) * (end[to] - start[to])) / (end[from] - start[from] || 1);
}

function switchSides() {
  const [other, time] = [1 - side, across(side, players[side].currentTime)];
  byId("said").textContent = time === undefined ? `This place is in no passage, so ${"AB"[other]} goes on where it was.` : "";
  play(other, time ?? players[other].currentTime);
}

function drawPlayheads() {
  const [x, y] = players.map((player) => player?.currentTime ?? 0);
  for (const end of "12") {
    byId("at-a").setAttribute(`x${end}`, x);
    byId("at-b").setAttribute(`y${end}`, height - y);
  }
}

players.forEach((player, own) => {
  player?.addEventListener("timeupdate", drawPlayheads);
  player?.addEventListener("play", () => {
    side = own;
    players[1 - own]?.pause();
  });
});

document.querySelector("#passages thead tr")?.append(Object.assign(document.createElement("th"), { textContent: "Hear" }));
document.querySelectorAll("#passages tbody tr").forEach((row, number) => {
  const cell = row.insertCell();
  players.forEach((player, own) => {
    const button = Object.assign(document.createElement("button"), { type: "button", textContent: `Play ${"AB"[own]}`, disabled: !player });
    button.setAttribute("aria-label", `Play passage ${number + 1} in ${"AB"[own]}`);
    button.addEventListener("click", () => {
      chosen = passages[number];
      play(own, chosen[0][0][own]);
    });
    cell.append(button);
  });
});

byId("switch").disabled = !players.every(Boolean);
byId("switch").addEventListener("click", switchSides);
plot.addEventListener("click", (event) => {
  const box = plot.getBoundingClientRect();
  const times = [((event.clientX - box.left) / box.width) * width, ((box.bottom - event.clientY) / box.height) * height];
  if (players[1 - side]) players[1 - side].currentTime = times[1 - side];
  if (players[side]) play(side, times[side]);
});

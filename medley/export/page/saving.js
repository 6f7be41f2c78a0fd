// Keep the edits: in the browser for a page on disk, and in the timeline's file for a served page.

let revision = review?.revision;
let saving = Promise.resolve(); // requests to save go one after another
let savesWaiting = 0;
let whyUnsaved = "";
const aligning = new Set(); // each of these jobs will change the timeline once more

const isBusy = () => savesWaiting > 0 || aligning.size > 0;

async function settled() {
  await Promise.all(aligning);
  await saving;
}

async function fetched(path, request) {
  const answer = await fetch(`mixes/${review.number}/${path}`, request).catch(() => null);
  if (!answer) throw new Error("`medley review` has stopped.");
  if (!answer.ok) throw new Error(await answer.text());
  return answer;
}

async function ask(path, body, method = "POST") {
  return (await fetched(path, { method, headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) })).json();
}

function restore() {
  try {
    let kept = review;
    try {
      kept ??= JSON.parse(localStorage.getItem(data.storageKey));
    } catch {
      // Some browsers keep nothing for files.
    }
    ({ edits, undone } = kept ?? JSON.parse(byId("corrections").textContent || "null") ?? { edits, undone });
    replay();
  } catch {
    [edits, undone] = [[], []]; // what the browser has is not ours
    replay();
  }
  embedCorrections();
}

// A page that the browser saves then carries its corrections, and `medley export` reads them there.
function embedCorrections() {
  const text = edits.length ? JSON.stringify({ document: correctedDocument(), edits, undone }) : "";
  byId("corrections").textContent = text.replaceAll("<", "\\u003c");
}

function store() {
  embedCorrections();
  if (review) return sendEdits();
  try {
    localStorage.setItem(data.storageKey, JSON.stringify({ edits, undone }));
    whyUnsaved = "";
  } catch {
    whyUnsaved = "This browser does not keep the edits.";
  }
  drawSaving();
}

function sendEdits() {
  savesWaiting++;
  saving = saving.then(async () => {
    try {
      // A later request sends the same and more.
      if (savesWaiting === 1) ({ revision } = await ask("timeline", { revision, document: correctedDocument(), edits, undone }, "PUT"));
      if (savesWaiting === 1) whyUnsaved = "";
    } catch (error) {
      whyUnsaved = `The last change is not saved. ${error.message}`;
    }
    savesWaiting--;
    drawSaving();
  });
  drawSaving();
}

function drawSaving() {
  byId("unsaved").hidden = !whyUnsaved;
  setText("why-unsaved", whyUnsaved);
  if (review) setText("save", isBusy() ? "Saving" : whyUnsaved ? "Save" : "Saved");
}

function download(content, name) {
  element("a", { href: URL.createObjectURL(content), download: name }).click();
}

function saveJson() {
  applyDrafts();
  download(new Blob([`${JSON.stringify(correctedDocument(), null, 2)}\n`], { type: "application/json" }), data.fileName);
}

async function save() {
  if (!review) return saveJson();
  applyDrafts();
  if (whyUnsaved) sendEdits();
  await settled();
  if (!whyUnsaved) say(`Every change is saved in ${review.file}.`);
}

async function downloadFormat(event, [format, name]) {
  event.preventDefault();
  applyDrafts();
  byId("downloads").open = false;
  await settled();
  if (whyUnsaved) return say("The download would lack the last change, which is not saved.");
  say(`Making ${name}.`);
  try {
    download(await (await fetched(`as/${format}`)).blob(), name);
  } catch (error) {
    say(error.message);
  }
}

async function copy() {
  applyDrafts();
  try {
    await navigator.clipboard.writeText(tracklist());
  } catch {
    const area = document.body.appendChild(element("textarea", { class: "unseen" }, tracklist()));
    area.select();
    const isCopied = document.execCommand("copy");
    area.remove();
    if (!isCopied) return say("This browser does not let the page copy.");
  }
  say("The tracklist is copied.");
}

function drawDownloads() {
  const link = (one) => element("a", { href: `mixes/${review.number}/as/${one[0]}`, download: one[1], click: (event) => downloadFormat(event, one) }, one[0]);
  byId("downloads").hidden = !review;
  patch(byId("formats"), (review?.formats ?? []).map(link));
}

addEventListener("beforeunload", (event) => {
  applyDrafts();
  if (isBusy() || whyUnsaved) event.preventDefault();
});
addEventListener("storage", ({ key }) => !review && key === data.storageKey && (restore(), render())); // another tab

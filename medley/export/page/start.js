// Draw the page for the first time, at the row that its address names.

restore();
document.body.toggleAttribute("data-served", Boolean(review));
if (data.mix) mixAudio.src = address(data.mix);
drawDownloads();
drawSaving();
go(cursor);
render();
setZoom(firstZoom(), searched.start, 0);
const askedFor = listed.filter((row) => `#at=${row.start}` === location.hash);
if (askedFor.length) select(askedFor.find(isDoubtful) ?? askedFor[0]);
// A reload must come back to this mix, and not to the next one that needs an ear.
if (review?.queue.length > 1) history.replaceState(null, "", addressOf(review));

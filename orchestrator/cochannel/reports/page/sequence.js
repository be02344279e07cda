// The messages around the chosen cell, as a sequence diagram.
// A row of the trace is [time, event, cell, sender, life, seq, text]. The rows may be in any order.
const SEQUENCE = { rows: 12, row: 16, lanes: 200, left: 84, top: 28 };
let story = { cell: null, events: [] };

// The messages that the cell sent, or that were for it, each with what became of its copies.
function messagesOf(cell) {
  const messages = new Map(), keyOf = (row) => row.slice(3, 6).join();
  for (const row of run.trace) {
    if (row[2] === cell && row[1] !== "printed") messages.set(keyOf(row), { text: "", heard: new Map(), lost: new Map() });
  }
  for (const row of run.trace) {
    const [time, event, at, sender, , , text] = row;
    const message = (event === "sent" || sender === cell || at === cell) && messages.get(keyOf(row));
    if (!message) continue;
    if (event === "sent") message.text = text; else message[event].set(at, { time, why: text });
  }
  // While a run goes on, a copy may be taken for lost in an outage before word comes that it was heard.
  for (const { heard, lost } of messages.values()) {
    for (const at of heard.keys()) if (/^(receiver|sender|broker)/.test(lost.get(at)?.why)) lost.delete(at);
  }
  return (row) => messages.get(keyOf(row));
}

function fateOf(cell, { heard, lost }) {
  if (run.only_sent) return "";
  if (lost.has(cell)) return `not sent (${lost.get(cell).why}): `;
  const counts = new Map();
  lost.forEach(({ why }) => counts.set(why, (counts.get(why) ?? 0) + 1));
  const reasons = [...counts].map(([why, count]) => `, ${count} lost (${why})`);
  return `heard by ${heard.size}${reasons.join("")}: `;
}

function eventsOf(cell) {
  const events = [], messageOf = messagesOf(cell);
  for (const row of run.trace) {
    const [time, sort, at, from, , , text] = row;
    if (at !== cell) continue;
    const message = messageOf(row), add = (words, to = [], lost = []) => events.push({ time, sort, from, to, lost, text: words });
    if (sort === "printed") add(`prints: ${text}`);
    else if (sort === "sent") add(fateOf(cell, message) + text, [...message.heard.keys()], [...message.lost.keys()]);
    else if (sort === "heard") add(`from ${nameOf(from)}: ${message.text}`, [cell]);
    else if (from !== cell && message.lost.has(cell)) add(`lost (${text}) from ${nameOf(from)}: ${message.text}`, [], [cell]);
  }
  // The timeline has no order within an instant. A cell mostly tunes, and then tells of it.
  const firstSent = new Map();
  events.forEach((event, i) => {
    event.order = i;
    if (event.sort === "sent" && !firstSent.has(event.time)) firstSent.set(event.time, i);
  });
  run.times[cell].forEach((time, i) => {
    const on = run.sets[run.held[cell][i]], text = on.length ? `tunes to ${on.join(", ")}` : "falls silent";
    if (time < run.start) return;
    events.push({ time, order: (firstSent.get(time) ?? events.length) - 0.5, sort: "tuned", from: cell, to: [], lost: [], text });
  });
  return events.sort((a, b) => a.time - b.time || a.order - b.order);
}

function shape(name, attributes, text = "") {
  const element = document.createElementNS($("sequence").namespaceURI, name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.textContent = text;
  $("sequence").append(element);
}

function drawSequence() {
  if (story.cell !== view.cell) story = { cell: view.cell, events: eventsOf(view.cell) };
  const { rows, row, left, top } = SEQUENCE;
  const past = countUpTo(story.events, view.time, (event) => event.time);
  const first = Math.max(0, Math.min(past - 4, story.events.length - rows));
  const shown = story.events.slice(first, first + rows);
  const senders = new Set([view.cell, ...shown.map((event) => event.from)]);
  const others = [...shown.flatMap((event) => event.lost), ...shown.flatMap((event) => event.to)];
  const lanes = [...new Set([...senders, ...others])].slice(0, Math.max(8, senders.size));
  const room = Math.min(SEQUENCE.lanes, $("map").clientWidth / 3), lane = Math.max(18, Math.min(50, room / lanes.length));
  const xOfLane = (cell) => left + lane * lanes.indexOf(cell), words = left + lane * (lanes.length - 0.5) + 6;
  const bottom = top + row * rows, letters = Math.floor(lane / 7);
  $("sequence").replaceChildren();
  for (const cell of lanes) {
    const x = xOfLane(cell), own = cell === view.cell, name = cell < 0 ? "central" : nameOf(cell);
    shape("line", { x1: x, x2: x, y1: top - 12, y2: bottom, stroke: own ? "#d55e00" : "#dcdcdc" });
    shape("text", { x, y: 12, "text-anchor": "middle" }, name.length > letters ? `…${name.slice(1 - letters)}` : name);
  }
  shown.forEach((event, i) => {
    const y = top + row * i, x = xOfLane(event.from), opacity = first + i < past ? 1 : 0.55;
    const fill = { lost: ALARM, printed: "#0072b2" }[event.sort] ?? "#1a1a1a", tuned = event.sort === "tuned";
    const ends = (cells) => cells.filter((cell) => lanes.includes(cell)).map(xOfLane);
    shape("text", { x: left - 12, y: y + 4, opacity, "text-anchor": "end" }, `${event.time.toFixed(3)} s`);
    for (const end of ends(event.lost)) {
      shape("path", { d: `M${x} ${y}H${end}`, stroke: ALARM, opacity, "stroke-dasharray": 3 });
      shape("path", { d: `M${end - 4} ${y - 4}l8 8m0 -8l-8 8`, class: "lost", stroke: ALARM, opacity, "stroke-width": 2 });
    }
    shape("circle", { cx: x, cy: y, r: tuned ? 5 : 2.5, fill: tuned ? "#d55e00" : fill, opacity });
    for (const end of ends(event.to)) {
      shape("path", { d: `M${x} ${y}H${end}l${end > x ? -7 : 7} -3v6L${end} ${y}`, stroke: fill, fill, opacity });
    }
    shape("text", { x: words, y: y + 4, fill, opacity }, event.text);
  });
  $("sequence").setAttribute("height", bottom);
  $("sequence").setAttribute("width", Math.ceil($("sequence").getBBox().width) + left);
}

// The messages around the chosen cell, as a sequence diagram.
const SEQUENCE = { rows: 14, row: 16, lane: 36, left: 84, top: 28 };
let story = { cell: null, events: [] };

function eventsOf(cell) {
  const events = [];
  for (const [time, sender, to, content, heard] of run.trace) {
    const hearers = heard.filter((_, i) => i % 2 === 0);
    if (sender === cell) {
      events.push({ time, order: 2, from: cell, to: hearers, text: `${content} to ${to}, heard by ${new Set(hearers).size}` });
    }
    hearers.forEach((hearer, i) => {
      if (hearer === cell) events.push({ time: heard[2 * i + 1], order: 0, from: sender, to: [cell], text: content });
    });
  }
  run.times[cell].forEach((time, i) => {
    const on = run.sets[run.held[cell][i]];
    events.push({ time, order: 1, from: cell, to: [], text: on.length ? `tunes to ${on.join(", ")}` : "falls silent" });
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
  const { rows, row, lane, left, top } = SEQUENCE;
  const past = countUpTo(story.events, view.time, (event) => event.time);
  const first = Math.max(0, Math.min(past - rows / 2, story.events.length - rows));
  const shown = story.events.slice(first, first + rows);
  const senders = new Set([view.cell, ...shown.map((event) => event.from)]);
  const lanes = [...new Set([...senders, ...shown.flatMap((event) => event.to)])].slice(0, Math.max(8, senders.size));
  const xOfLane = (cell) => left + lane * lanes.indexOf(cell), words = left + lane * lanes.length;
  const bottom = top + row * rows;
  $("sequence").replaceChildren();
  for (const cell of lanes) {
    const x = xOfLane(cell), own = cell === view.cell, name = cell < 0 ? "central" : nameOf(cell);
    shape("line", { x1: x, x2: x, y1: top - 12, y2: bottom, stroke: own ? "#d55e00" : "#dcdcdc" });
    shape("text", { x, y: 14, "text-anchor": "middle" }, name.length > 7 ? `…${name.slice(-5)}` : name);
  }
  shown.forEach((event, i) => {
    const y = top + row * i, x = xOfLane(event.from), fill = first + i < past ? "#1a1a1a" : "#8a8a8a";
    shape("text", { x: left - 20, y: y + 4, fill, "text-anchor": "end" }, `${event.time.toFixed(3)} s`);
    shape("circle", { cx: x, cy: y, r: event.order === 1 ? 5 : 2.5, fill: event.order === 1 ? "#d55e00" : fill });
    for (const end of event.to.filter((cell) => lanes.includes(cell)).map(xOfLane)) {
      const back = end > x ? -7 : 7;
      shape("path", { d: `M${x} ${y}H${end}l${back} -3v6L${end} ${y}`, stroke: fill, fill });
    }
    const who = event.order === 0 ? `from ${nameOf(event.from)}: ` : "";
    shape("text", { x: words - 16, y: y + 4, fill }, who + event.text);
  });
  $("sequence").setAttribute("height", bottom);
  $("sequence").setAttribute("width", Math.ceil($("sequence").getBBox().width) + left);
}

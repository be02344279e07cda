// The network. Okabe and Ito's seven colours on five shapes tell 35 channels apart.
const COLOURS = ["#0072b2", "#e69f00", "#009e73", "#f0e442", "#cc79a7", "#56b4e9", "#333333"];
const INKS = ["#fff", "#000", "#fff", "#000", "#000", "#000", "#fff"];
const SHAPES = [[24, 0, 1], [4, 0.5, 1.25], [4, 0, 1.3], [3, 0, 1.5], [3, 0.5, 1.5]]; // Corners, turn, size.
const ALARM = "#d7191c";
const HALOS = ["#ffffff00", "#c9b8f0", "#f6c3b0", "#b5e0dc", "#d9d2a0", "#c8c8c8"]; // Behind the cells of each group.
const linkLayer = document.createElement("canvas");
let spots = [], radius = 0;
const shortened = (id, most) => (id.length > most ? `…${id.slice(2 - most)}` : id);

function drawMark(pen, x, y, size, channel, label) {
  const rank = styleOf.get(channel), [corners, turn, scale] = SHAPES[rank % SHAPES.length];
  pen.beginPath();
  for (let i = 0; i < corners; i++) {
    const angle = (2 * Math.PI * (i + turn)) / corners;
    pen.lineTo(x + size * scale * Math.sin(angle), y - size * scale * Math.cos(angle));
  }
  pen.closePath();
  Object.assign(pen, { fillStyle: COLOURS[rank % COLOURS.length], strokeStyle: "#1a1a1a", lineWidth: 0.6 });
  pen.fill();
  pen.stroke();
  if (label) {
    pen.fillStyle = INKS[rank % INKS.length];
    pen.fillText(label, x, y + 0.5);
  }
}

// Among thousands of cells, copying a small picture of each mark is much quicker than drawing it.
function stampMark(pen, x, y, channel, stamps) {
  const ratio = devicePixelRatio, half = Math.ceil((1.5 * radius + 1) * ratio);
  if (!stamps.has(channel)) {
    const sheet = new OffscreenCanvas(2 * half, 2 * half), own = sheet.getContext("2d");
    own.scale(ratio, ratio);
    drawMark(own, half / ratio, half / ratio, radius, channel);
    stamps.set(channel, sheet.transferToImageBitmap());
  }
  const [left, top] = [x, y].map((at) => (Math.round(at * ratio) - half) / ratio);
  pen.drawImage(stamps.get(channel), left, top, (2 * half) / ratio, (2 * half) / ratio);
}

function drawRing(pen, [x, y], size, colour, width, dash) {
  const turns = Array.from({ length: 25 }, (_, i) => (i * Math.PI) / 12);
  stroke(pen, colour, width, turns.map((a) => [x + size * Math.sin(a), y + size * Math.cos(a)]), dash);
}

// The links do not change with time, so they are drawn only when the view does.
function layOutMap() {
  const { pen, width, height } = penFor(linkLayer, $("map"));
  const [wide, high] = [0, 1].map((axis) => run.places.reduce((most, p) => Math.max(most, p[axis]), 0));
  const scale = view.zoom * Math.min((width - 50) / (wide || 1e-9), (height - 50) / (high || 1e-9));
  spots = run.places.map(([x, y]) =>
    [width / 2 + view.x + (x - wide / 2) * scale, height / 2 + view.y - (y - high / 2) * scale]);
  radius = Math.max(2.5, Math.min(11, (Math.min(width, height) * view.zoom) / 6 / Math.sqrt(run.ids.length)));
  // A link is out of sight if both of its ends are beyond the same edge, or if their marks cover it.
  const beyond = spots.map(([x, y]) => (x < 0) | ((x > width) << 1) | ((y < 0) << 2) | ((y > height) << 3));
  Object.assign(pen, { strokeStyle: "#dcdcdc", lineWidth: 0.7 });
  pen.beginPath();
  for (const [a, b] of run.links) {
    if (beyond[a] & beyond[b] || Math.hypot(spots[a][0] - spots[b][0], spots[a][1] - spots[b][1]) < 2 * radius) continue;
    pen.moveTo(spots[a][0], spots[a][1]);
    pen.lineTo(spots[b][0], spots[b][1]);
  }
  pen.stroke();
  run.groups.forEach(([, cells], group) => {
    for (const cell of group ? cells : []) drawHalo(pen, spots[cell], 1.9 * radius, group);
  });
}

function drawHalo(pen, [x, y], size, group) {
  pen.fillStyle = HALOS[group && 1 + ((group - 1) % (HALOS.length - 1))];
  pen.beginPath();
  pen.roundRect(x - size, y - size, 2 * size, 2 * size, size / 2);
  pen.fill();
}

function drawMap(faults, collisions) {
  const { pen, width, height } = penFor($("map")), stamps = new Map();
  pen.drawImage(linkLayer, 0, 0, width, height);
  for (const [a, b] of run.links) {
    if (a === view.cell || b === view.cell) stroke(pen, "#777", 1, [spots[a], spots[b]]);
  }
  for (const [, , a, b] of collisions) stroke(pen, ALARM, 4, [spots[a], spots[b]]);
  spots.forEach(([x, y], cell) => {
    if (x < -20 || y < -20 || x > width + 20 || y > height + 20) return;
    const on = channelsAt(cell, view.time), picked = on.includes(view.channel), r = 0.7 * radius;
    pen.globalAlpha = view.channel === null || picked ? 1 : 0.15;
    if (faults.off.has(cell)) {
      stroke(pen, "#1a1a1a", 2, [[x - r, y - r], [x + r, y + r], [x, y], [x - r, y + r], [x + r, y - r]]);
    } else if (on.length) {
      const channel = picked ? view.channel : on[0];
      if (radius < 8) stampMark(pen, x, y, channel, stamps);
      else drawMark(pen, x, y, radius, channel, channel + (on.length > 1 ? "+" : ""));
    } else {
      drawRing(pen, [x, y], r, "#777", 1.2);
    }
    if (faults.cut.has(cell) || faults.unheard.has(cell)) drawRing(pen, [x, y], 1.5 * radius + 2, "#1a1a1a", 1.5, [3, 3]);
    for (const bar of faults.paused.has(cell) ? [4, 8] : []) {
      stroke(pen, "#1a1a1a", 2, [[x + 1.5 * radius + bar, y - r], [x + 1.5 * radius + bar, y + r]]);
    }
  });
  pen.globalAlpha = 1;
  if ($("ids").checked) drawIds(pen, width, height);
  for (const cell of new Set(collisions.flatMap((each) => each.slice(2)))) {
    drawRing(pen, spots[cell], 1.5 * radius, ALARM, 2.5);
  }
  drawRing(pen, spots[view.cell], 1.5 * radius + 5, "#d55e00", 1.5);
}

// An id that would cover another is left out, until the map is zoomed in.
function drawIds(pen, width, height) {
  const taken = new Set(), square = 12;
  Object.assign(pen, { fillStyle: "#1a1a1a", strokeStyle: "#fff", lineWidth: 3, lineJoin: "round" });
  for (const cell of [view.cell, ...spots.keys()]) {
    const x = spots[cell][0], y = spots[cell][1] + 1.3 * radius + 7, id = shortened(nameOf(cell), 20);
    if (x < 0 || y < 0 || x > width || y > height) continue;
    const half = 3.5 * id.length, squares = [];
    for (let at = x - half; at < x + half + square; at += square) {
      squares.push(Math.floor(y / square) * 4096 + Math.floor(Math.min(at, x + half) / square));
    }
    if (squares.some((each) => taken.has(each))) continue;
    squares.forEach((each) => taken.add(each));
    pen.strokeText(id, x, y);
    pen.fillText(id, x, y);
  }
}

function cellNear(x, y) {
  const apart = (cell) => Math.hypot(spots[cell][0] - x, spots[cell][1] - y);
  const nearest = spots.reduce((best, _, cell) => (apart(cell) < apart(best) ? cell : best), 0);
  return apart(nearest) <= radius + 8 ? nearest : null;
}

function buildLegend(onPick) {
  $("legend").replaceChildren();
  for (const channel of channels) {
    const button = document.createElement("button"), swatch = document.createElement("canvas");
    swatch.width = swatch.height = 32;
    drawMark(swatch.getContext("2d"), 16, 16, 10, channel);
    button.append(swatch, String(channel));
    button.ariaPressed = channel === view.channel;
    button.onclick = () => {
      view.channel = view.channel === channel ? null : channel;
      for (const each of $("legend").children) each.ariaPressed = each === button && view.channel !== null;
      onPick();
    };
    $("legend").append(button);
  }
  run.groups.forEach(([name], group) => {
    const label = document.createElement("span"), swatch = document.createElement("canvas");
    swatch.width = swatch.height = 32;
    drawHalo(swatch.getContext("2d"), [16, 16], 16, group);
    drawRing(swatch.getContext("2d"), [16, 16], 2.5, "#555", 5);
    label.append(swatch, name);
    $("legend").append(label);
  });
}

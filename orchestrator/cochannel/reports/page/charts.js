// The two charts over time. Each is drawn once, as a layer under the moving cursor.
const MARGIN = { left: 36, right: 14, top: 12, bottom: 28 };
const chartLayers = { usage: document.createElement("canvas"), waterfall: document.createElement("canvas") };
const across = (width) => width - MARGIN.left - MARGIN.right;
const xOf = (time, width) => MARGIN.left + (across(width) * time) / (run.duration || 1);
const timeOf = (x, width) => ((x - MARGIN.left) / across(width)) * run.duration;

function ticksUpTo(most, least = 0) {
  const rough = (most || 1) / 6, power = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(least, power * [1, 2, 5, 10].find((factor) => factor * power >= rough));
  return Array.from({ length: Math.floor(most / step + 1e-9) + 1 }, (_, i) => +(i * step).toPrecision(9));
}

function chartLayer(name) {
  const sheet = penFor(chartLayers[name], $(name));
  sheet.pen.fillStyle = "#555";
  for (const time of ticksUpTo(run.duration)) {
    sheet.pen.fillText(`${time} s`, xOf(time, sheet.width), sheet.height - 8);
  }
  return { ...sheet, floor: sheet.height - MARGIN.bottom };
}

function layOutUsage() {
  const { pen, width, floor } = chartLayer("usage");
  const most = Math.max(1, run.usage.at(-1)[2], run.optimum ?? 0);
  const yOf = (count) => floor - ((floor - MARGIN.top) * count) / (1.08 * most);
  const level = (count) => [[MARGIN.left, yOf(count)], [width - MARGIN.right, yOf(count)]];
  for (const count of ticksUpTo(most, 1)) {
    stroke(pen, "#e4e4e4", 1, level(count));
    pen.fillText(count, MARGIN.left / 2, yOf(count));
  }
  const steps = (column) => run.usage.flatMap((step, i) =>
    [step[0], run.usage[i + 1]?.[0] ?? run.duration].map((time) => [xOf(time, width), yOf(step[column])]));
  stroke(pen, "#56b4e9", 1.5, steps(1));
  stroke(pen, "#1a1a1a", 1.5, steps(2));
  if (run.optimum !== null) stroke(pen, "#1a1a1a", 1, level(run.optimum), [5, 4]);
  for (const fault of run.faults) pen.fillText("▼", xOf(fault.at_s, width), 6);
  pen.fillStyle = ALARM;
  for (const [start, end] of run.collisions) {
    pen.fillRect(xOf(start, width), floor + 3, Math.max(2, xOf(end, width) - xOf(start, width)), 6);
  }
}

const rowHeight = (height) => (height - MARGIN.bottom - MARGIN.top) / (channels.length || 1);
const rowOf = (channel, height) => height - MARGIN.bottom - (rankOf.get(channel) + 0.5) * rowHeight(height);

function layOutWaterfall() {
  const { pen, width, height } = chartLayer("waterfall"), row = rowHeight(height);
  const every = Math.ceil(13 / row), thick = row > 4 ? row - 1 : row;
  channels.forEach((channel, rank) => rank % every || pen.fillText(channel, MARGIN.left / 2, rowOf(channel, height)));
  const columns = Array.from({ length: across(width) }, (_, x) => {
    const users = new Uint32Array(channels.length), time = timeOf(MARGIN.left + x + 0.5, width);
    run.ids.forEach((_, cell) => channelsAt(cell, time).forEach((channel) => users[rankOf.get(channel)]++));
    return users;
  });
  const most = columns.reduce((a, users) => users.reduce((b, count) => Math.max(b, count), a), 1);
  columns.forEach((users, x) => users.forEach((count, rank) => {
    if (!count) return;
    pen.fillStyle = `hsl(205 35% ${88 - (58 * count) / most}%)`;
    pen.fillRect(MARGIN.left + x, rowOf(channels[rank], height) - thick / 2, 1, thick);
  }));
}

function drawCharts() {
  for (const [name, layer] of Object.entries(chartLayers)) {
    const { pen, width, height } = penFor($(name)), x = xOf(view.time, width);
    pen.drawImage(layer, 0, 0, width, height);
    if (name === "waterfall") {
      pen.fillStyle = "#ff8c1a";
      run.times[view.cell].forEach((time, i, times) => {
        const from = xOf(time, width), to = xOf(times[i + 1] ?? run.duration, width);
        for (const channel of run.sets[run.held[view.cell][i]]) {
          pen.fillRect(from, rowOf(channel, height) - 1.5, Math.max(1, to - from), 3);
        }
      });
    }
    stroke(pen, "#1a1a1a", 1, [[x, MARGIN.top], [x, height - MARGIN.bottom + 10]]);
  }
}

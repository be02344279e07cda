// A report's own controls: the slider, its buttons, and the chosen cell's counts.
const PLAY_SECONDS = 30;
const faultTimes = run.faults.flatMap((f) => [f.at_s, f.until_s ?? Infinity])
  .filter((time) => time <= run.duration).sort((a, b) => a - b);
const troubles = [...faultTimes, ...run.collisions.map((c) => c[0])].sort((a, b) => a - b);
const moments = [...run.times, faultTimes];
let playing = null;

function goTo(time) {
  $("time").value = view.time = Math.max(0, Math.min(run.duration, time));
  draw();
}

function play(on) {
  cancelAnimationFrame(playing);
  playing = null;
  $("play").textContent = on ? "Pause" : "Play";
  if (!on) return;
  if (view.time >= run.duration) view.time = 0;
  const pace = Math.max(run.duration / PLAY_SECONDS, Math.min(1, run.duration / 8)) / 1000;
  const frame = (last) => requestAnimationFrame((now) => {
    goTo(view.time + pace * (now - (last ?? now)));
    if (view.time < run.duration) playing = frame(now); else play(false);
  });
  playing = frame(null);
}

function showCounts() {
  $("own").replaceChildren();
  for (const [kind, counts] of Object.entries(run.traffic[view.cell] ?? {})) {
    const row = $("own").insertRow();
    for (const text of [kind, ...counts.map(grouped)]) row.insertCell().textContent = text;
  }
}

$("time").max = run.duration;
$("time").value = view.time;
$("time").oninput = () => goTo(Number($("time").value));
$("play").onclick = () => play(playing === null);
$("on").onclick = () => goTo(moments.reduce(
  (next, times) => Math.min(next, times[countUpTo(times, view.time)] ?? next), run.duration));
$("back").onclick = () => goTo(moments.reduce(
  (last, times) => Math.max(last, times[countUpTo(times, view.time - 1e-7) - 1] ?? 0), 0));
$("trouble").disabled = !troubles.length;
$("trouble").onclick = () => goTo(troubles[countUpTo(troubles, view.time)] ?? troubles[0]);
$("cell").addEventListener("chosen", showCounts);

begin(run.focus?.cell ?? 0);
if (run.focus) {
  goTo(run.focus.time);
  $("lead-up").scrollTop = $("story").querySelector(".failure").offsetTop - 170;
}

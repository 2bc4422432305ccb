// The browser side of widget.py and review.py. Times are in seconds; a view is { start, span }.

const FIRST_SPAN_S = 30;
const REVIEW_SPAN_S = 15;
const MIN_SPAN_S = 2;
const AXIS_PX = 34;
const BAR_PX = 6;
const MIN_DRAG_PX = 3; // a click that only focuses the widget must not mark anything
const GRAB_PX = 12; // how near a click must come to a beat
const SNAP_S = 0.12; // a placed beat jumps this far to fit the pulse
const PATIENCE_MS = 2000; // after this, the status says that the kernel has not answered
const [AUTO_CLEAN, AUTO_NOISY, MARKED_CLEAN, MARKED_NOISY] = [0, 1, 2, 3];

// Constant on purpose: titles and messages go in through textContent.
const TEMPLATE = `
  <div class="row"><span class="title"></span><span class="status right" role="status"></span></div>
  <div class="row">
    <span>
      <button data-mode="pan">Pan</button>
      <button data-mode="noisy">Mark noisy</button>
      <button data-mode="clean">Mark clean</button>
      <button data-mode="add" class="beats">Add beat</button>
      <button data-mode="move" class="beats">Move beat</button>
      <button data-mode="delete" class="beats">Delete beat</button>
    </span>
    <span>
      <button name="earlier" aria-label="Earlier" title="Earlier">←</button>
      <button name="later" aria-label="Later" title="Later">→</button>
      <button name="zoomIn" aria-label="Zoom in" title="Zoom in">+</button>
      <button name="zoomOut" aria-label="Zoom out" title="Zoom out">−</button>
      <button name="all" title="Show the whole recording">All</button>
    </span>
    <span class="right">
      <button name="undo">Undo</button>
      <button name="save" title="Every edit is saved at once. This tries again.">Save</button>
    </span>
  </div>
  <div class="problem" role="alert"></div>
  <canvas class="signal" role="img" aria-label="The signal, with noisy spans shaded"></canvas>
  <div class="row beats">
    <span>Tachogram: each interval of the whole recording, in ms. Click to go there.</span>
    <span class="right">
      <span class="suspects"></span>
      <button name="previous">Previous</button>
      <button name="next">Next</button>
    </span>
  </div>
  <canvas class="overview" role="img" aria-label="The whole recording"></canvas>
  <div class="row">
    <span class="key">noisy (automatic)</span>
    <span class="key noisy">marked noisy</span>
    <span class="key clean">marked clean</span>
    <span class="beats"><span class="sound">●</span> trusted ○ not trusted <span class="odd">◆</span> suspicious</span>
    <span class="beats">◯ placed ✕ removed</span>
    <span class="range right"></span>
  </div>
  <div class="row beats measures"></div>`;

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

// A copy, because a message's bytes need not be aligned for Float32Array.
const bytesOf = (data) => data.buffer.slice(data.byteOffset, data.byteOffset + data.byteLength);

const same = (a, b) => Object.keys(a).every((key) => a[key] === b[key]);
const count = (n, noun) => `${n} ${noun}${n === 1 ? "" : "s"}`;

/** The edits that the kernel has not saved yet. The browser's storage keeps them for it. */
function outbox(key) {
  const box = { edits: [], stored: true };
  const store = (change) => {
    try {
      change(localStorage);
    } catch {
      box.stored = false; // it is full, or turned off
    }
  };
  // An entry for each edit, so that two tabs don't overwrite each other's.
  const prefix = `ppglib:${key}:`;
  store((storage) => {
    const names = Object.keys(storage).filter((name) => name.startsWith(prefix));
    box.edits = names.map((name) => JSON.parse(storage[name])).sort((a, b) => a.at - b.at);
  });
  box.add = (mark, undo) => {
    const at = Math.max(Date.now(), (box.edits.at(-1)?.at ?? 0) + 1);
    const edit = { id: `${at}-${Math.random()}`, at, mark, undo };
    box.edits.push(edit);
    store((storage) => storage.setItem(prefix + edit.id, JSON.stringify(edit)));
  };
  box.drop = (ids) => {
    store((storage) => ids.forEach((id) => storage.removeItem(prefix + id)));
    box.edits = box.edits.filter((edit) => !ids.includes(edit.id));
  };
  return box;
}

/** The marks after an edit: the same rule as in widget.py. */
const edited = (marks, { mark, undo }) => [
  ...marks.filter((other) => !same(mark, other)),
  ...(undo ? [] : [mark]),
];

function beatsOf(data) {
  const rows = new Float64Array(bytesOf(data));
  return Array.from({ length: rows.length / 4 }, (_, i) => {
    const [time, trusted, interval, suspicious] = rows.subarray(4 * i, 4 * i + 4);
    return { time, trusted, interval, suspicious, gap: 1000 * (time - rows[4 * i - 4]) };
  });
}

/**
 * The time within SNAP_S at which the pulse is most like the mean one at the `examples`.
 *
 * A wrist's top is often too broad to time a beat by. This also times the new beat as the detector
 * timed its neighbours, so that no difference between the two counts as variability.
 */
function snapped(samples, fs, time, examples) {
  const step = 0.002;
  const at = (t) => {
    const i = Math.floor(t * fs);
    return samples[i] + (t * fs - i) * (samples[i + 1] - samples[i]);
  };
  // The slope from 0.4 s before the beat to 0.2 s after it, scaled to length 1.
  function shape(t) {
    const times = Array.from({ length: 60 }, (_, k) => t - 0.4 + 0.01 * k);
    const slope = times.map((s) => at(s + 0.02) - at(s - 0.02) || 0);
    const size = Math.hypot(...slope) || 1;
    return slope.map((value) => value / size);
  }
  const shapes = examples.map(shape);
  const dot = (a, b) => a.reduce((sum, value, k) => sum + value * b[k], 0);
  let best = { time, match: 0 };
  for (let t = time - SNAP_S; t <= time + SNAP_S; t += step) {
    const own = shape(t);
    const match = shapes.reduce((sum, other) => sum + dot(own, other), 0);
    if (match > best.match) best = { time: t, match };
  }
  // At either end the true best lies further off, so the click was not meant for that pulse.
  return Math.abs(best.time - time) > SNAP_S - 1.5 * step ? time : best.time;
}

/** The beats within `reach` seconds of a time, the nearest first. */
function around(beats, time, reach) {
  const away = (beat) => Math.abs(beat.time - time);
  return beats.filter((beat) => away(beat) <= reach).sort((a, b) => away(a) - away(b));
}

/** Runs of cells in one state, after the marks: the same rule as apply_corrections. */
function labelRuns(noisy, marks, cell) {
  const states = noisy.slice();
  for (const { start_s, end_s, label } of marks.filter((mark) => mark.label)) {
    const state = label === "noisy" ? MARKED_NOISY : MARKED_CLEAN;
    states.fill(state, Math.floor(start_s / cell), Math.ceil(end_s / cell));
  }
  const runs = [];
  states.forEach((state, i) => {
    if (state === AUTO_CLEAN) return;
    if (states[i - 1] === state) runs.at(-1).end = (i + 1) * cell;
    else runs.push({ start: i * cell, end: (i + 1) * cell, state });
  });
  return runs;
}

/** The view's [x, low, high] points: extremes per pixel, so no spike is lost. Gaps are null. */
function envelope(samples, fs, view, width) {
  const perPixel = (view.span * fs) / width;
  const step = perPixel < 4 ? 1 : Math.ceil(perPixel); // tiny bins would draw a staircase
  const stop = Math.min(samples.length, Math.ceil((view.start + view.span) * fs) + 1);
  const points = [];
  // Bins are fixed to the recording, not to the view, or the trace would shimmer in a pan.
  for (let i = Math.floor((view.start * fs) / step) * step; i < stop; i += step) {
    let low = Infinity;
    let high = -Infinity;
    for (let j = i, end = Math.min(i + step, stop); j < end; j++) {
      if (samples[j] < low) low = samples[j];
      if (samples[j] > high) high = samples[j];
    }
    points.push(low <= high ? [((i / fs - view.start) / view.span) * width, low, high] : null);
  }
  return points;
}

/** Clear a canvas, match it to the screen's pixels and read the theme's colours. */
function surface(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  const style = getComputedStyle(canvas);
  context.font = `12px ${style.fontFamily}`;
  return { context, width, height, ink: style.color, colour: (v) => style.getPropertyValue(v) };
}

function drawRuns({ context, width, height, colour }, runs, view) {
  const fills = { clean: colour("--clean-fill"), noisy: colour("--noisy-fill") };
  const bars = { clean: colour("--clean-bar"), noisy: colour("--noisy-bar") };
  for (const { start, end, state } of runs) {
    if (end < view.start || start > view.start + view.span) continue;
    const x = ((start - view.start) / view.span) * width;
    const w = ((end - start) / view.span) * width;
    const label = state === MARKED_CLEAN ? "clean" : "noisy";
    context.fillStyle = fills[label];
    context.fillRect(x, 0, w, height);
    if (state === AUTO_NOISY) continue;
    // The bar's place tells the two corrections apart without colour.
    context.fillStyle = bars[label];
    context.fillRect(x, label === "noisy" ? 0 : height - BAR_PX, Math.max(w, 2), BAR_PX);
  }
}

function drawTrace({ context, height }, points, colour, margin) {
  const known = points.filter(Boolean);
  const bottom = Math.min(...known.map((point) => point[1]));
  const top = Math.max(...known.map((point) => point[2]));
  const y = (value) =>
    margin + (height - 2 * margin) * (top > bottom ? (top - value) / (top - bottom) : 0.5);
  context.beginPath();
  points.forEach((point, i) => {
    if (!point) return;
    const [x, low, high] = point;
    // Entering at the nearer end keeps a falling slope from becoming a saw.
    const falling = points[i - 1] && high < points[i - 1][2];
    context[points[i - 1] ? "lineTo" : "moveTo"](x, y(falling ? high : low));
    context.lineTo(x, y(falling ? low : high));
  });
  context.strokeStyle = colour;
  context.lineJoin = "bevel";
  context.stroke();
  return y;
}

function drawSign({ context }, sign, x, y, colour, size) {
  context.beginPath();
  context.fillStyle = context.strokeStyle = colour;
  if (sign === "cross" || sign === "diamond") {
    const corners = sign === "cross" ? [[-1, -1], [1, 1], [0, 0], [1, -1], [-1, 1]] : [[0, -1], [1, 0], [0, 1], [-1, 0]];
    corners.forEach(([dx, dy]) => context.lineTo(x + size * dx, y + size * dy));
  } else context.arc(x, y, size, 0, 2 * Math.PI);
  context[sign === "dot" || sign === "diamond" ? "fill" : "stroke"]();
}

/** The beats on the trace, each interval in ms where there is room, and the person's changes. */
function drawBeats(plot, beats, marks, view, yAt) {
  const { context, width, height, ink, colour } = plot;
  const x = (time) => ((time - view.start) / view.span) * width;
  const sign = (kind, time, fill, size) => drawSign(plot, kind, x(time), yAt(time), fill, size);
  context.textAlign = "center";
  for (const beat of beats.filter(({ time }) => x(time) >= 0 && x(time) <= width)) {
    const fill = beat.suspicious ? colour("--noisy-bar") : beat.trusted ? colour("--clean-bar") : ink;
    if (beat.suspicious) sign("diamond", beat.time, fill, 7);
    else sign(beat.trusted ? "dot" : "ring", beat.time, fill, 3.5);
    const room = x(beat.time) - x(beat.time - beat.gap / 1000);
    if ((beat.interval || beat.suspicious) && room > 24 && x(beat.time) - room / 2 > 12) {
      context.fillText(beat.gap.toFixed(0), x(beat.time) - room / 2, height - BAR_PX - 2);
    }
  }
  for (const { from_s, to_s } of marks.filter((mark) => !mark.label)) {
    if (from_s !== null) sign("cross", from_s, ink, 5);
    if (to_s !== null) sign("ring", to_s, ink, 8);
  }
}

function drawTachogram(strip, beats, whole) {
  const { context, width, height, ink, colour } = strip;
  const shown = beats.filter((beat) => beat.interval || beat.suspicious);
  if (!shown.length) return;
  const low = shown.reduce((least, beat) => Math.min(least, beat.gap), Infinity);
  const high = shown.reduce((most, beat) => Math.max(most, beat.gap), low + 1);
  const draw = ({ time, gap }, sign, fill, size) => {
    const y = 18 + ((height - 36) * (high - gap)) / (high - low);
    drawSign(strip, sign, (time / whole.span) * width, y, colour(fill), size);
  };
  shown.forEach((beat) => draw(beat, "dot", "--clean-bar", 1.3));
  shown.filter((beat) => beat.suspicious).forEach((beat) => draw(beat, "diamond", "--noisy-bar", 5));
  context.fillStyle = ink;
  context.fillText(`${high.toFixed(0)} ms`, 6, 14);
  context.fillText(`${low.toFixed(0)} ms`, 6, height - 5);
}

function drawAxis({ context, width, height, ink, colour }, view) {
  context.strokeStyle = colour("--rule");
  context.strokeRect(0.5, 0.5, width - 1, height - 1);
  const rough = (view.span * 70) / width;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough);
  context.fillStyle = ink;
  context.textAlign = "center";
  for (let i = Math.ceil(view.start / step); i * step <= view.start + view.span; i++) {
    const x = ((i * step - view.start) / view.span) * width;
    const text = String(Number((i * step).toFixed(3)));
    const half = context.measureText(text).width / 2;
    context.fillRect(Math.min(Math.round(x), width - 1), height, 1, 4);
    context.fillText(text, clamp(x, half, width - half), height + 16);
  }
  context.fillText("Time (s)", width / 2, height + 30);
}

/** Call move(from, to, event) during a drag and done(…) after it, with x in pixels. */
function onDrag(canvas, { begin, move, done, cancel }) {
  let from = null;
  const x = (event) => event.clientX - canvas.getBoundingClientRect().left;
  canvas.onpointerdown = (event) => {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
    from = x(event);
    begin(from);
  };
  canvas.onpointermove = (event) => {
    if (from !== null) move(from, x(event), event);
  };
  canvas.onpointerup = (event) => {
    if (from !== null) done?.(from, x(event), event);
    from = null;
  };
  canvas.onpointercancel = () => {
    from = null;
    cancel?.();
  };
}

function render({ model, el }) {
  const root = el.appendChild(document.createElement("div"));
  root.className = "ppg-annotator";
  root.innerHTML = TEMPLATE;
  const find = (selector) => root.querySelector(selector);
  const [signal, overview] = root.querySelectorAll("canvas");
  const modeButtons = root.querySelectorAll("[data-mode]");

  const samples = new Float32Array(bytesOf(model.get("_samples")));
  const noisy = new Uint8Array(bytesOf(model.get("_noisy")));
  const fs = model.get("_fs");
  const cell = model.get("_cell_s");
  const whole = { start: 0, span: samples.length / fs };
  const reviewing = Boolean(model.get("_beats"));
  root.classList.toggle("reviewing", reviewing);
  const unsaved = outbox(model.get("_key"));
  const marks = () => unsaved.edits.reduce(edited, model.get("_saved"));

  let view, viewAtPress, mode, runs, outline, timer;
  let beats = [];
  let visited = null; // the time of the suspicious beat that was last led to
  let draft = null; // the mark being dragged
  let frame = 0;
  let overdue = false; // the kernel's answer

  function draw() {
    frame = 0;
    if (!signal.clientWidth) return; // hidden, or not on the page yet
    const plot = surface(signal);
    plot.height -= AXIS_PX;
    const shown = draft ? [...marks(), draft] : marks();
    drawRuns(plot, draft ? labelRuns(noisy, shown, cell) : runs, view);
    const y = drawTrace(plot, envelope(samples, fs, view, plot.width), plot.ink, 4 * BAR_PX);
    drawBeats(plot, beats, shown, view, (time) => y(samples[Math.round(time * fs)]));
    drawAxis(plot, view);

    const strip = surface(overview);
    if (outline?.width !== strip.width) {
      outline = { width: strip.width, points: envelope(samples, fs, whole, strip.width) };
    }
    drawRuns(strip, runs, whole);
    if (reviewing) drawTachogram(strip, beats, whole);
    else drawTrace(strip, outline.points, "#8c8c8c", BAR_PX);
    const scale = (strip.width - 2) / whole.span;
    strip.context.strokeStyle = strip.ink;
    strip.context.lineWidth = 2;
    strip.context.strokeRect(1 + view.start * scale, 1, view.span * scale, strip.height - 2);
  }

  function redraw() {
    frame ||= requestAnimationFrame(draw);
  }

  const allowedSpan = (span) => clamp(span, MIN_SPAN_S, whole.span);
  const timeAt = (x) => view.start + clamp(x / signal.clientWidth, 0, 1) * view.span;
  const centre = (time) => show(time - view.span / 2);

  function show(start, span = view.span) {
    visited = null;
    span = allowedSpan(span);
    view = { start: clamp(start, 0, whole.span - span), span };
    const [from, to, of] = [view.start, view.start + span, whole.span].map((t) => t.toFixed(1));
    find(".range").textContent = `${from}–${to} s of ${of} s`;
    redraw();
  }

  /** Scale the view, keeping the time at `anchor` (0 to 1 across it) in place. */
  function zoom(factor, anchor = 0.5) {
    const span = allowedSpan(view.span * factor);
    show(view.start + anchor * (view.span - span), span);
  }

  function setMode(next) {
    mode = next;
    signal.style.cursor = mode === "pan" ? "grab" : "crosshair";
    modeButtons.forEach((b) => b.setAttribute("aria-pressed", b.dataset.mode === mode));
  }

  function send() {
    clearTimeout(timer);
    timer = setTimeout(() => {
      overdue = unsaved.edits.length > 0;
      refresh();
    }, PATIENCE_MS);
    refresh();
    model.send({ edits: unsaved.edits });
  }

  function edit(mark, undo = false) {
    unsaved.add(mark, undo);
    send();
  }

  function beatBetween(from, to, exactly) {
    const [grabbed] = around(beats, timeAt(from), (GRAB_PX / signal.clientWidth) * view.span);
    const sound = beats.filter((beat) => beat.trusted && !beat.suspicious && beat !== grabbed);
    const examples = around(sound, timeAt(to), 60).slice(0, 10).map((beat) => beat.time);
    const time = exactly ? timeAt(to) : snapped(samples, fs, timeAt(to), examples);
    const to_s = Number(clamp(time, 0, whole.span - 1 / fs).toFixed(4));
    if (mode === "add") return { from_s: null, to_s };
    if (!grabbed || (mode === "move" && Math.abs(to - from) < MIN_DRAG_PX)) return null;
    return { from_s: Number(grabbed.time.toFixed(4)), to_s: mode === "move" ? to_s : null };
  }

  function markBetween(from, to, event) {
    if (["add", "move", "delete"].includes(mode)) return beatBetween(from, to, event.altKey);
    if (mode === "pan" || Math.abs(to - from) < MIN_DRAG_PX) return null;
    const [start, end] = [Math.min(from, to), Math.max(from, to)].map(timeAt);
    let first = Math.round(start / cell);
    // Rounding would leave a short last cell out of reach.
    let stop = end >= whole.span - 1e-6 ? noisy.length : Math.round(end / cell);
    if (first >= stop) {
      first = Math.min(Math.floor((start + end) / 2 / cell), noisy.length - 1);
      stop = first + 1;
    }
    return { start_s: first * cell, end_s: stop * cell, label: mode };
  }

  function status() {
    const [waiting, saved] = [unsaved.edits.length, model.get("_saved").length];
    if (waiting && (overdue || model.get("problem"))) return `${count(waiting, "change")} not saved`;
    if (waiting) return "Saving…";
    if (model.get("problem")) return "The file can't be used";
    return saved ? `${count(saved, "correction")} saved` : "No corrections";
  }

  function problem() {
    const cause = model.get("problem") || (overdue ? "The kernel is busy or was restarted." : "");
    if (!cause || !unsaved.edits.length) return cause;
    const retry = model.get("problem") ? "you press Save" : "the kernel answers";
    return unsaved.stored
      ? `${cause} This browser keeps your changes, and saves them when ${retry} or you run the cell again.`
      : `${cause} Your changes are saved when ${retry}. This browser can't store them, so running the cell again loses them.`;
  }

  function refresh() {
    unsaved.drop(model.get("_done"));
    overdue &&= unsaved.edits.length > 0;
    root.classList.toggle("unsaved", unsaved.edits.length > 0);
    find(".title").textContent = model.get("title");
    find(".status").textContent = status();
    find(".problem").textContent = problem();
    find(".problem").hidden = !problem();
    find("[name=undo]").disabled = !marks().length;
    runs = labelRuns(noisy, marks(), cell);
    if (reviewing) refreshBeats();
    redraw();
  }

  const suspects = () => beats.filter((beat) => beat.suspicious);

  function refreshBeats() {
    beats = beatsOf(model.get("_beats"));
    find(".suspects").textContent = count(suspects().length, "suspicious interval");
    find("[name=previous]").disabled = find("[name=next]").disabled = !suspects().length;
    const texts = model
      .get("_measures")
      .map(([name, before, now]) => `${name}: ${before === now ? now : `${before} → ${now}`}`);
    const span = (textContent) => Object.assign(document.createElement("span"), { textContent });
    find(".measures").replaceChildren(...[...texts, model.get("_note")].map(span));
  }

  function visit({ time }) {
    const span = Math.min(view.span, REVIEW_SPAN_S);
    show(time - span / 2, span);
    visited = time;
  }

  const actions = {
    earlier: () => show(view.start - view.span / 2),
    later: () => show(view.start + view.span / 2),
    zoomIn: () => zoom(1 / 2),
    zoomOut: () => zoom(2),
    all: () => show(0, whole.span),
    save: send,
    next: () => visit(suspects().find(({ time }) => time > (visited ?? view.start)) ?? suspects()[0]),
    previous() {
      const before = visited ?? view.start + view.span;
      visit(suspects().findLast(({ time }) => time < before) ?? suspects().at(-1));
    },
    undo() {
      const mark = marks().at(-1);
      const { start_s = mark.to_s ?? mark.from_s, end_s = start_s } = mark;
      // Never remove a correction out of sight.
      if (end_s <= view.start || start_s >= view.start + view.span) centre((start_s + end_s) / 2);
      edit(mark, true);
    },
  };
  for (const [name, action] of Object.entries(actions)) find(`[name=${name}]`).onclick = action;
  for (const button of modeButtons) button.onclick = () => setMode(button.dataset.mode);

  function setDraft(mark) {
    draft = mark;
    redraw();
  }
  onDrag(signal, {
    begin: () => (viewAtPress = view),
    move(from, to, event) {
      if (mode === "pan") show(viewAtPress.start + ((from - to) / signal.clientWidth) * view.span);
      else setDraft(markBetween(from, to, event));
    },
    done(from, to, event) {
      const mark = markBetween(from, to, event);
      setDraft(null);
      if (mark) edit(mark);
    },
    cancel: () => setDraft(null),
  });
  function jump(x) {
    const perPixel = whole.span / overview.clientWidth;
    const [suspect] = around(suspects(), x * perPixel, (GRAB_PX / 2) * perPixel);
    if (suspect) visit(suspect);
    else centre(x * perPixel);
  }
  onDrag(overview, { begin: jump, move: (_, to) => jump(to) });

  function onWheel(event) {
    event.preventDefault();
    if (event.buttons) return; // a drag's start is a pixel, so the view must hold still
    const unit = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30;
    const [dx, dy] = [event.deltaX * unit, event.deltaY * unit];
    if (event.shiftKey || Math.abs(dx) > Math.abs(dy)) {
      show(view.start + ((dx || dy) / signal.clientWidth) * view.span);
    } else {
      zoom(2 ** (dy / 300), event.offsetX / signal.clientWidth);
    }
  }
  signal.addEventListener("wheel", onWheel, { passive: false });

  const events = ["_saved", "_done", "problem", "title"].map((name) => `change:${name}`);
  events.forEach((event) => model.on(event, refresh));
  const resized = new ResizeObserver(redraw);
  resized.observe(signal);
  // JupyterLab records the theme in attributes of the body.
  const themed = new MutationObserver(redraw);
  themed.observe(document.body, { attributes: true });

  setMode("pan");
  show(model.get("_start_s"), reviewing ? REVIEW_SPAN_S : FIRST_SPAN_S);
  refresh();
  if (unsaved.edits.length) send(); // an earlier widget left them

  return () => {
    events.forEach((event) => model.off(event, refresh));
    clearTimeout(timer);
    resized.disconnect();
    themed.disconnect();
    cancelAnimationFrame(frame);
  };
}

export default { render };

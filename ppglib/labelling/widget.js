// The browser side of widget.py. Times are in seconds; a view is { start, span }.

const FIRST_SPAN_S = 30;
const MIN_SPAN_S = 2;
const AXIS_PX = 34;
const BAR_PX = 6;
const MIN_DRAG_PX = 3; // a click that only focuses the widget must not mark anything
const [AUTO_CLEAN, AUTO_NOISY, MARKED_CLEAN, MARKED_NOISY] = [0, 1, 2, 3];

// Constant on purpose: titles and messages go in through textContent.
const TEMPLATE = `
  <div class="row"><span class="title"></span><span class="status right" role="status"></span></div>
  <div class="row">
    <span>
      <button data-mode="pan">Pan</button>
      <button data-mode="noisy">Mark noisy</button>
      <button data-mode="clean">Mark clean</button>
    </span>
    <span>
      <button name="earlier" aria-label="Earlier" title="Earlier">←</button>
      <button name="later" aria-label="Later" title="Later">→</button>
      <button name="zoomIn" aria-label="Zoom in" title="Zoom in">+</button>
      <button name="zoomOut" aria-label="Zoom out" title="Zoom out">−</button>
      <button name="all" title="Show the whole recording">All</button>
    </span>
    <span class="right">
      <button name="reload" title="Read the file again and keep your new marks">Reload</button>
      <button name="undo">Undo</button>
      <button name="save">Save</button>
    </span>
  </div>
  <div class="problem" role="alert"></div>
  <canvas class="signal" role="img" aria-label="The signal, with noisy spans shaded"></canvas>
  <canvas class="overview" role="img" aria-label="The whole recording"></canvas>
  <div class="row">
    <span class="key">noisy (automatic)</span>
    <span class="key noisy">marked noisy</span>
    <span class="key clean">marked clean</span>
    <span class="range right"></span>
  </div>`;

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

// A copy, because a message's bytes need not be aligned for Float32Array.
const bytesOf = (data) => data.buffer.slice(data.byteOffset, data.byteOffset + data.byteLength);

const fingerprint = (marks) => marks.map((m) => [m.start_s, m.end_s, m.label]).join(";");

/** Runs of cells in one state, after the marks: the same rule as apply_corrections. */
function labelRuns(noisy, marks, cell) {
  const states = noisy.slice();
  for (const { start_s, end_s, label } of marks) {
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

/** Call move(from, to) during a drag and done(from, to) after it, with x in pixels. */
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
    if (from !== null) move(from, x(event));
  };
  canvas.onpointerup = (event) => {
    if (from !== null) done?.(from, x(event));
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
  const marks = () => model.get("_marks");

  let view, viewAtPress, mode, runs, outline;
  let draft = null; // the mark being dragged
  let frame = 0;
  let waiting = false; // for the kernel to answer Save or Reload

  function draw() {
    frame = 0;
    if (!signal.clientWidth) return; // hidden, or not on the page yet
    const plot = surface(signal);
    plot.height -= AXIS_PX;
    drawRuns(plot, draft ? labelRuns(noisy, [...marks(), draft], cell) : runs, view);
    drawTrace(plot, envelope(samples, fs, view, plot.width), plot.ink, 2 * BAR_PX);
    drawAxis(plot, view);

    const strip = surface(overview);
    if (outline?.width !== strip.width) {
      outline = { width: strip.width, points: envelope(samples, fs, whole, strip.width) };
    }
    drawRuns(strip, runs, whole);
    drawTrace(strip, outline.points, "#8c8c8c", BAR_PX);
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

  function setMarks(next) {
    model.set("_marks", next);
    model.save_changes();
  }

  function markBetween(from, to) {
    if (mode === "pan" || waiting || Math.abs(to - from) < MIN_DRAG_PX) return null;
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

  function refresh() {
    const count = marks().length;
    const problem = model.get("problem");
    const unsaved = fingerprint(marks()) !== fingerprint(model.get("_saved"));
    const saved = count ? `${count} correction${count > 1 ? "s" : ""} saved` : "No corrections";
    find(".title").textContent = model.get("title");
    const status = unsaved ? "Unsaved changes" : saved;
    find(".status").textContent = waiting ? `${status}; waiting for the kernel…` : status;
    find(".status").classList.toggle("unsaved", unsaved);
    find(".problem").textContent = problem;
    find(".problem").hidden = find("[name=reload]").hidden = !problem;
    find("[name=undo]").disabled = !count || waiting;
    find("[name=save]").disabled = !unsaved;
    runs = labelRuns(noisy, marks(), cell);
    redraw();
  }

  // Marking pauses until the answer, or a late mark could replace what Reload merged.
  function ask(action) {
    waiting = true;
    model.send({ action, marks: marks() });
    refresh();
  }

  function onAnswer() {
    waiting = false;
    refresh();
  }

  const actions = {
    earlier: () => show(view.start - view.span / 2),
    later: () => show(view.start + view.span / 2),
    zoomIn: () => zoom(1 / 2),
    zoomOut: () => zoom(2),
    all: () => show(0, whole.span),
    save: () => ask("save"),
    reload: () => ask("reload"),
    undo() {
      const { start_s, end_s } = marks().at(-1);
      // Never remove a correction out of sight.
      if (end_s <= view.start || start_s >= view.start + view.span) centre((start_s + end_s) / 2);
      setMarks(marks().slice(0, -1));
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
    move(from, to) {
      if (mode === "pan") show(viewAtPress.start + ((from - to) / signal.clientWidth) * view.span);
      else setDraft(markBetween(from, to));
    },
    done(from, to) {
      const mark = markBetween(from, to);
      setDraft(null);
      if (mark) setMarks([...marks(), mark]);
    },
    cancel: () => setDraft(null),
  });
  const jump = (x) => centre((x / overview.clientWidth) * whole.span);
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

  const events = ["_marks", "_saved", "problem", "title"].map((name) => `change:${name}`);
  events.forEach((event) => model.on(event, refresh));
  model.on("msg:custom", onAnswer);
  const resized = new ResizeObserver(redraw);
  resized.observe(signal);
  // JupyterLab records the theme in attributes of the body.
  const themed = new MutationObserver(redraw);
  themed.observe(document.body, { attributes: true });

  setMode("pan");
  show(model.get("_start_s"), FIRST_SPAN_S);
  refresh();

  return () => {
    events.forEach((event) => model.off(event, refresh));
    model.off("msg:custom", onAnswer);
    resized.disconnect();
    themed.disconnect();
    cancelAnimationFrame(frame);
  };
}

export default { render };

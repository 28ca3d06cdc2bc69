// The report's animation of a mechanism: strokes on a plain canvas, the far ones first.
(() => {
  "use strict";
  const element = (id) => document.getElementById(id);
  const { captions, strokes, toward: start, up: top, still } = JSON.parse(element("motion").textContent);
  const canvas = element("mechanism"), context = canvas.getContext("2d"), slider = element("frame");
  const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
  const cross = (a, b) => [0, 1, 2].map((i) => a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3]);
  const unit = (a) => a.map((x) => x / Math.sqrt(dot(a, a)));
  const HEIGHT = 500, MARGIN = 36;

  let axes, middle, zoom;
  function look(toward, up) {
    const right = unit(cross(up, toward));
    axes = [right, cross(unit(toward), right), unit(toward)];
  }

  function fit() {
    const low = [Infinity, Infinity, Infinity], high = low.map((x) => -x);
    for (const { points, radius } of strokes) for (const frame of points) for (const point of frame) {
      axes.forEach((axis, i) => {
        low[i] = Math.min(low[i], dot(point, axis) - radius);
        high[i] = Math.max(high[i], dot(point, axis) + radius);
      });
    }
    middle = [0, 1, 2].map((k) => axes.reduce((sum, axis, i) => sum + (axis[k] * (low[i] + high[i])) / 2, 0));
    zoom = Math.min((canvas.clientWidth - 2 * MARGIN) / (high[0] - low[0]), (HEIGHT - 2 * MARGIN) / (high[1] - low[1]));
  }

  function pieces(frame, width) {
    const found = [];
    for (const stroke of strokes) {
      const points = stroke.points[frame % stroke.points.length].map((point) => {
        const [x, y, z] = axes.map((axis) => dot(point, axis) - dot(middle, axis));
        return [width / 2 + zoom * x, HEIGHT / 2 - zoom * y, z];
      });
      const whole = stroke.filled || !start || points.length < 3;
      for (const part of whole ? [points] : points.slice(1).map((end, i) => [points[i], end])) {
        found.push({ stroke, part, depth: part.reduce((sum, point) => sum + point[2], 0) / part.length });
      }
    }
    return found.sort((a, b) => a.depth - b.depth);
  }

  function draw() {
    const frame = Number(slider.value), width = canvas.clientWidth;
    canvas.width = 2 * width;
    canvas.height = 2 * HEIGHT;
    context.scale(2, 2);
    context.lineCap = context.lineJoin = "round";
    for (const { stroke, part } of pieces(frame, width)) {
      context.beginPath();
      context.moveTo(part[0][0] + 0.01, part[0][1]);
      for (const [x, y] of part) context.lineTo(x, y);
      context.strokeStyle = stroke.colour;
      context.fillStyle = `${stroke.colour}40`;
      context.lineWidth = Math.max(1.3, 2 * zoom * stroke.radius);
      if (stroke.filled) {
        context.closePath();
        context.fill();
      }
      context.stroke();
    }
    context.font = "14px system-ui, sans-serif";
    context.fillStyle = "#222";
    context.fillText(captions[frame], 10, 20);
    const bar = 10 ** Math.floor(Math.log10(200 / zoom));
    context.fillRect(width - 14 - bar * zoom, HEIGHT - 12, bar * zoom, 2);
    context.textAlign = "right";
    context.fillText(`${Number(bar.toPrecision(3))} mm`, width - 14, HEIGHT - 18);
    canvas.dataset.frame = frame;
  }

  let timer = null, drag = null;
  function play(on) {
    clearInterval(timer);
    timer = on ? setInterval(() => { slider.value = (Number(slider.value) + 1) % captions.length; draw(); }, 50) : null;
    element("run").textContent = on ? "Stop" : "Play";
  }

  for (const [label, colour] of new Map(strokes.filter((each) => each.label).map((each) => [each.label, each.colour]))) {
    const entry = element("key").appendChild(document.createElement("span"));
    entry.textContent = label;
    entry.style.borderLeft = `12px solid ${colour}`;
  }
  element("run").addEventListener("click", () => play(timer === null));
  slider.addEventListener("input", () => { play(false); draw(); });
  window.addEventListener("resize", () => { fit(); draw(); });
  if (start) {
    canvas.addEventListener("pointerdown", (event) => { drag = event; canvas.setPointerCapture(event.pointerId); });
    canvas.addEventListener("pointerup", () => { drag = null; });
    canvas.addEventListener("pointermove", (event) => {
      if (!drag) return;
      const [x, y] = [drag.clientX - event.clientX, event.clientY - drag.clientY];
      drag = event;
      look(axes[2].map((z, i) => z + 0.008 * (x * axes[0][i] + y * axes[1][i])), axes[1]);
      draw();
    });
    canvas.addEventListener("wheel", (event) => {
      if (document.activeElement !== canvas) return; // Let the page scroll past.
      event.preventDefault();
      zoom *= event.deltaY < 0 ? 1.2 : 1 / 1.2;
      draw();
    }, { passive: false });
  } else {
    canvas.style.cursor = "default";
  }
  canvas.style.height = `${HEIGHT}px`;
  slider.max = captions.length - 1;
  slider.value = still;
  look(start || [0, 0, 1], top);
  fit();
  draw();
})();

// What the chart paints beside its line: flagged stretches, breaks, the previous close, and marks for events.

// Outlines around the centre, as SVG paths in pixels. chart.css draws the same shapes in the key.
export const SHAPES = {
  action: { word: "Action", path: "M0 -4.5L4.5 0L0 4.5L-4.5 0Z" },
  review: { word: "Review or change of members", path: "M0 -5L5 4L-5 4Z" },
  command: { word: "Command", path: "M-4 -4L4 -4L4 4L-4 4Z" },
  correction: { word: "Correction", path: "M-5 -4L5 -4L0 5Z" },
};

export const colour = (name) =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

/** Runs `paint` with the canvas in CSS pixels, from the plot's top left corner. */
function painting(plot, paint) {
  const { ctx, bbox } = plot;
  const ratio = ctx.canvas.width / plot.width;
  ctx.save();
  ctx.setTransform(ratio, 0, 0, ratio, bbox.left, bbox.top);
  paint(ctx, bbox.width / ratio, bbox.height / ratio);
  ctx.restore();
}

/** `[flag, first, next]` for each stretch that is not A, where `next` is the first point after it. */
function stretches(flags) {
  const found = [];
  for (let first = 0, next = 1; first < flags.length; first = next++) {
    while (flags[next] === flags[first]) next++;
    if (flags[first] !== "A") found.push([flags[first], first, Math.min(next, flags.length - 1)]);
  }
  return found;
}

export function paintFlags(plot, { times, flags }) {
  painting(plot, (ctx, width, height) => {
    ctx.font = `700 11px ${colour("font")}`;
    ctx.textAlign = "center";
    ctx.textBaseline = "bottom";
    for (const [flag, first, next] of stretches(flags)) {
      const left = Math.max(0, plot.valToPos(times[first], "x"));
      const right = Math.min(width, plot.valToPos(times[next], "x"));
      if (right < left) continue;
      ctx.fillStyle = colour(flag === "U" ? "danger" : "warning");
      ctx.globalAlpha = 1;
      ctx.fillText(flag, (left + right) / 2, -3);
      ctx.fillRect(left - 1, -2, right - left + 2, 2);
      ctx.globalAlpha = 0.12;
      ctx.fillRect(left - 1, 0, right - left + 2, height);
    }
  });
}

export function paintBreaks(plot, { breaks = [] }) {
  painting(plot, (ctx, width, height) => {
    ctx.font = `11px ${colour("font")}`;
    ctx.textAlign = "center";
    ctx.textBaseline = "top";
    ctx.fillStyle = colour("muted");
    for (const [start, end] of breaks) {
      const left = Math.max(0, plot.valToPos(start, "x"));
      const right = Math.min(width, plot.valToPos(end, "x"));
      if (right <= left) continue;
      ctx.globalAlpha = 0.14;
      ctx.fillRect(left, 0, right - left, height);
      ctx.globalAlpha = 1;
      if (ctx.measureText("Break").width < right - left) ctx.fillText("Break", (left + right) / 2, 4);
    }
  });
}

export function paintMarks(plot, { marks, previousClose, base = previousClose }) {
  painting(plot, (ctx, width, height) => {
    if (base) {
      ctx.strokeStyle = colour("faint");
      ctx.lineWidth = 1;
      ctx.setLineDash([4, 4]);
      const y = Math.round(plot.valToPos(base, "y")) + 0.5;
      ctx.stroke(new Path2D(`M0 ${y}H${width}`));
      ctx.setLineDash([]);
    }
    ctx.strokeStyle = colour("surface");
    ctx.lineWidth = 2;
    for (const [shape, { path }] of Object.entries(SHAPES)) {
      ctx.fillStyle = colour(shape);
      for (const mark of marks.filter((mark) => mark.shape === shape)) {
        const x = plot.valToPos(mark.time, "x");
        if (x < -1 || x > width + 1) continue;
        const outline = new Path2D();
        outline.addPath(new Path2D(path), { e: x, f: height - 7 });
        ctx.stroke(outline);
        ctx.fill(outline);
      }
    }
  });
}

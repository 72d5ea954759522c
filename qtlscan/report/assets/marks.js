// Marks as SVG. See chart.py for what each shape means.

const PIXELS_PER_POINT = 4 / 3;
const CROWDED = 1000;
const BLANK_MARK = { texts: [], notes: [] };

/** Add an element to `parent`. Text goes in as text, never as markup. */
function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

/** The colour at `share` (0 to 1) of the way along evenly spaced [red, green, blue] stops. */
function blend(stops, share) {
  const place = Math.min(Math.max(share, 0), 1) * (stops.length - 1);
  const i = Math.min(Math.floor(place), stops.length - 2);
  const mixed = stops[i].map((from, k) =>
    Math.round(from + (place - i) * (stops[i + 1][k] - from)),
  );
  return `rgb(${mixed})`;
}

/** Draw a mark, given the frame's `x` and `y`, which take its values to pixels. */
function drawMark(parent, mark, frame) {
  const { x, y } = frame;
  const size = mark.size * PIXELS_PER_POINT;
  const each = (path) => mark.x.map((_, i) => path(i)).join("");
  const point = (i, xs = mark.x, ys = mark.y) => `${x(xs[i]).toFixed(1)},${y(ys[i]).toFixed(1)}`;
  const filled = (d) => add(parent, "path", { d, fill: mark.colour, opacity: mark.opacity });
  const stroked = (d, cap = "butt") =>
    add(parent, "path", {
      d,
      fill: "none",
      stroke: mark.colour,
      opacity: mark.opacity,
      "stroke-width": size,
      "stroke-linecap": cap,
      "stroke-linejoin": "round",
      "stroke-dasharray": mark.dashed ? "6 4" : "none",
    });
  const isGap = (i) => (mark.y[i] ?? null) === null;
  const r = 0.65 * size;

  const shapes = {
    // A run's first point is repeated, so that a run of one still shows.
    line: () =>
      stroked(
        each((i) => (isGap(i) ? "" : `${isGap(i - 1) ? "M" + point(i) : ""}L${point(i)}`)),
        mark.dashed ? "butt" : "round",
      ),
    band: () => {
      const back = mark.x.map((_, i) => point(i, mark.x, mark.y2)).reverse();
      return filled(`M${[...mark.x.map((_, i) => point(i)), ...back].join("L")}Z`);
    },
    segments: () => stroked(each((i) => `M${point(i)}L${point(i, mark.x2, mark.y2)}`)),
    boxes: () =>
      filled(each((i) => `M${point(i)}H${x(mark.x2[i])}V${y(mark.y2[i])}H${x(mark.x[i])}Z`)),
    arcs: () =>
      stroked(
        each((i) => {
          const [from, to, pull] = [x(mark.x[i]), x(mark.x2[i]), y((4 / 3) * mark.y[i])];
          return `M${from},${y(0)}C${from},${pull} ${to},${pull} ${to},${y(0)}`;
        }),
      ),
    dots: () =>
      stroked(
        each((i) => `M${point(i)}h0`),
        "round",
      ),
    diamonds: () => filled(each((i) => `M${point(i)}m0,${-r}l${r},${r} ${-r},${r} ${-r},${-r}Z`)),
    squares: () => drawSquares(parent, mark, frame),
  };
  if (mark.x.length) shapes[mark.shape]().setAttribute("class", mark.shape);
}

function drawSquares(parent, mark, frame) {
  const outline = mark.x.length > CROWDED ? 0 : 0.4;
  const group = add(parent, "g", { stroke: "#444444", "stroke-width": outline });
  const cell = [frame.x(1) - frame.x(0), frame.y(1) - frame.y(0)];
  mark.values.forEach((value, i) => {
    const [x, y] = [frame.x(mark.x[i]), frame.y(mark.y[i])];
    const [width, height] = cell.map((side) => Math.max(side, mark.size[i] * PIXELS_PER_POINT));
    if (!frame.holds(x, y)) return;
    add(group, "rect", {
      x: x - width / 2,
      y: y - height / 2,
      width,
      height,
      fill: frame.colour(value),
    });
  });
  return group;
}

/** The pixel at which point i of a mark is labelled and hovered over. */
function anchorOf(mark, i, { x, y }) {
  return [mark.shape === "arcs" ? (x(mark.x[i]) + x(mark.x2[i])) / 2 : x(mark.x[i]), y(mark.y[i])];
}

/** Write the marks' texts above their points, and leave out one that would cover an earlier one. */
function drawTexts(parent, marks, frame) {
  const taken = [];
  for (const mark of marks) {
    mark.texts.forEach((text, i) => {
      const [x, y] = anchorOf(mark, i, frame);
      const half = widthOf(text) / 2 + 1;
      const covers = (other) =>
        Math.abs(other.x - x) < other.half + half && Math.abs(other.y - y) < 11;
      if (!frame.holds(x, y) || taken.some(covers)) return;
      taken.push({ x, y, half });
      const halo = { stroke: "#ffffff", "stroke-width": 3, "paint-order": "stroke" };
      add(parent, "text", { x, y: y - 8, "text-anchor": "middle", "font-size": 11, ...halo }, text);
    });
  }
}

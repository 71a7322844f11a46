// Plots over time, which share one view of it.

// More markers than this in one trace would hide what they lie on. Zooming in shows the rest.
const MOST_MARKERS = 500;
// With more curves than this, the pointer shows the nearest alone.
const MOST_IN_HOVER = 9;
// For the phases' names: the width of a letter in pixels, and the share of a figure between its axes.
const [LETTER, PLOT_SHARE] = [5, 0.75];
const ARC_SHADES = { singular: GREEN, constrained: RED };

const runs = numbers.runs;
const phases = runs[0].phases;
const wholeTime = extent(runs.flatMap(run => run.phases.flatMap(phase => phase.span)));
let view = wholeTime;

/** `source` is the figure that was zoomed, which keeps the `heights` that were chosen in it. */
function zoom(range, source, heights) {
    view = range;
    for (const figure of figures.values()) {
        figure.heights = figure === source ? heights : undefined;
        figure.refresh();
    }
}

const inView = time => view[0] <= time && time <= view[1];

/** The pieces of a line as one trace, with gaps between them. */
function joined(pieces) {
    return { x: pieces.flatMap(({ x }) => [...x, null]), y: pieces.flatMap(({ y }) => [...y, null]) };
}

function markers({ x, y }, marker, most = MOST_MARKERS) {
    const seen = [...x.keys()].filter(index => x[index] !== null && inView(x[index]));
    const kept = seen.filter((_, count) => count % Math.ceil(seen.length / most) === 0);
    return { x: kept.map(index => x[index]), y: kept.map(index => y[index]), mode: "markers", marker, hoverinfo: "skip", showlegend: false };
}

/** A dashed level over each span. */
function levels(list) {
    const pieces = list.map(([span, level]) => ({ x: span, y: [level, level] }));
    return { ...joined(pieces), mode: "lines", line: { color: RED, width: 1, dash: "dash" }, hoverinfo: "skip", showlegend: false };
}

/** A trace's values within the view, and where its line crosses the view's edges. */
function valuesInView({ x, y, mode }) {
    const values = y.filter((_, index) => inView(x[index]));
    for (let next = 1; next < x.length && mode === "lines"; next++) {
        const [from, to] = [x[next - 1], x[next]];
        if (y[next - 1] === null || y[next] === null) continue;
        for (const edge of view.filter(edge => from < edge && edge < to)) {
            values.push(y[next - 1] + ((y[next] - y[next - 1]) * (edge - from)) / (to - from));
        }
    }
    return values;
}

/** The phases' names and borders, and the shades of the arcs. */
function backdrop(width) {
    const upright = { yref: "paper", y0: 0, y1: 1, layer: "below" };
    const shaded = phases.flatMap(phase => phase.arcs).filter(arc => arc.kind in ARC_SHADES);
    const shapes = shaded.map(({ span: [x0, x1], kind }) => (
        { ...upright, type: "rect", x0, x1, fillcolor: ARC_SHADES[kind], opacity: 0.1, line: { width: 0 } }
    ));
    const annotations = [];
    for (const { name, span } of phases.length > 1 ? phases : []) {
        const borders = span.filter(time => wholeTime[0] < time && time < wholeTime[1]);
        shapes.push(...borders.map(time => ({ ...upright, type: "line", x0: time, x1: time, line: { color: "#b6bbc2", width: 1 } })));
        const [from, to] = [Math.max(span[0], view[0]), Math.min(span[1], view[1])];
        const letters = Math.floor((width * (to - from)) / (view[1] - view[0]) / LETTER);
        const place = { x: (from + to) / 2, yref: "paper", y: 1, yanchor: "bottom", showarrow: false };
        if (letters >= 2) annotations.push({ ...place, text: plain(name, letters), hovertext: plain(name), font: { size: 10, color: "#59616b" } });
    }
    return { shapes, annotations };
}

/** Its `content` gives traces and the vertical axis, and is told which curves the reader has hidden. */
class TimeFigure extends Figure {
    hidden = new Set();

    constructor({ content, ...words }) {
        super({ ...words, describe: () => this.overTime(...content(trace => !this.hidden.has(trace.legendgroup))) });
    }

    overTime(traces, yaxis, layout = {}) {
        const pad = view === wholeTime ? 0.01 * (view[1] - view[0]) : 0;
        const range = view[0] < view[1] ? [view[0] - pad, view[1] + pad] : [view[0] - 1, view[0] + 1];
        const curves = traces.filter(trace => trace.hoverinfo !== "skip").length;
        return [
            traces.map(trace => ({ ...trace, visible: this.hidden.has(trace.legendgroup) ? "legendonly" : true })),
            {
                xaxis: axis(numbers.time, { range, spikethickness: 1 }),
                yaxis: this.heights ? { ...yaxis, range: [...this.heights] } : yaxis,
                hovermode: curves <= MOST_IN_HOVER ? "x unified" : "closest",
                showlegend: curves > 1,
                ...backdrop(PLOT_SHARE * this.canvas.clientWidth),
                ...layout,
            },
        ];
    }

    listen() {
        this.canvas.on("plotly_relayout", change => {
            const has = prefix => Object.keys(change).some(key => key.startsWith(prefix));
            const { xaxis, yaxis } = this.canvas.layout;
            if (has("xaxis.autorange") || has("yaxis.autorange")) zoom(wholeTime);
            else if (has("xaxis.range") || has("yaxis.range")) zoom(extent(xaxis.range), this, has("yaxis.range") ? yaxis.range : undefined);
        });
        this.canvas.on("plotly_restyle", () => {
            this.hidden = new Set(this.canvas.data.filter(trace => trace.visible === "legendonly").map(trace => trace.legendgroup));
            this.refresh();
        });
    }
}

// The page of one solve, with any others beside it.

const KINDS = {
    state: { heading: "States", label: name => name },
    control: { heading: "Controls", label: name => name },
    output: { heading: "Named expressions", label: name => name },
    costate: { heading: "Costates", label: name => `costate of ${name}` },
    hamiltonian: { heading: "Costates", label: () => "Hamiltonian" },
    multiplier: { heading: "Multipliers", label: name => `multiplier of ${name}` },
};
const DASHES = ["solid", "dash", "dot", "dashdot", "longdash"];
const HOLDS = { lower: BLUE, upper: ORANGE, singular: GREEN, active: RED };
// The nodes of a larger array would hide its curves, so they start switched off.
const MOST_WITH_NODES = 4;
const MEASURABLE = ["state", "control", "output"];
// The most measurements in one trace. Zooming in shows the rest.
const MOST_MEASURED = 2000;

const measurements = phases.flatMap(phase => phase.measurements);
const columns = (phase, kind) => phase.kinds[kind].columns;
const everyPhase = runs.flatMap(run => run.phases);
const namesOf = kind => [...new Set(everyPhase.flatMap(phase => columns(phase, kind).map(column => column.name)))];

/** A quantity's `curve`, `nodes` or `flown` points in one phase, if that has it. */
function points(phase, kind, name, part) {
    const column = columns(phase, kind).find(column => column.name === name);
    return column && { x: phase.kinds[kind].times[part], y: column[part], bounds: column.bounds, span: phase.span };
}

/** The names of each array's elements. A scalar is an array of one. */
function arrays(kind) {
    const found = new Map();
    for (const name of namesOf(kind)) found.set(arrayName(name), [...(found.get(arrayName(name)) ?? []), name]);
    return [...found.values()];
}

/** The range that fits `values`, and the bounds that are near them. Noise is not magnified. */
function fitted(values, bounds) {
    let [low, high] = extent(values);
    if (low > high) return [-1, 1];
    const lack = Math.max(0, numbers.resolution * Math.max(-low, high) - (high - low)) / 2;
    [low, high] = [low - lack, high + lack];
    const reach = high - low;
    [low, high] = extent([low, high, ...bounds.filter(bound => low - bound <= reach && bound - high <= reach)]);
    const pad = 0.06 * (high - low) || 1;
    return [low - pad, high + pad];
}

/** One quantity of one run: its curve, its bounds, and the marks that are switched on. */
function tracesOf(kind, names, index, run, number) {
    const name = names[index];
    const pieces = part => run.phases.flatMap(phase => points(phase, kind, name, part) ?? []);
    if (!pieces("curve").length) return [];
    const isArray = names.length > 1;
    const color = isArray ? colour(index, names.length) : colour(number, runs.length);
    const own = kind === "multiplier" ? name.slice(arrayName(name).length) : name;
    const label = [isArray || runs.length === 1 ? own || KINDS[kind].label(name) : [], runs.length > 1 ? run.name : []].flat();
    const line = { color, width: 1.7, dash: DASHES[number % DASHES.length] };
    const bounds = pieces("curve").flatMap(({ span, bounds }) => bounds.filter(Number.isFinite).map(level => [span, level]));
    const traces = [
        { ...levels(bounds), meta: "bounds" },
        { ...joined(pieces("curve")), mode: "lines", line, name: plain(label.join(", "), 28), meta: "curve" },
    ];
    if (number === 0 && showNodes.checked) traces.push(markers(joined(pieces("nodes")), { color, size: 5, symbol: "circle-open" }));
    if (number === 0 && showSimulation.checked) traces.push(markers(joined(pieces("flown")), { color: INK, size: 2.5 }));
    if (number === 0 && MEASURABLE.includes(kind)) {
        const measured = measuredTrace(measurements.filter(one => one.quantity === name), isArray ? color : INK);
        traces.push({ ...measured, name: plain(isArray ? `${name}, measured` : "measured", 28), showlegend: !isArray });
    }
    return traces.filter(trace => trace.x.length).map(trace => ({ ...trace, legendgroup: `${number} ${index}` }));
}

function measuredTrace(series, color) {
    const marker = { color, size: 7, symbol: "diamond", opacity: 0.75 };
    return { ...markers(joined(series), marker, MOST_MEASURED), hoverinfo: "x+y+name", meta: "curve" };
}

/** Measurements of something that has no curve here get plots of their own. */
function measurementFigures() {
    const curves = new Set(MEASURABLE.flatMap(namesOf));
    const apart = measurements.filter(one => !curves.has(one.quantity));
    return [...new Set(apart.map(one => one.name))].map(name => {
        const content = () => {
            const trace = { ...measuredTrace(apart.filter(one => one.name === name), INK), name: "measured" };
            return [[trace], axis("", { range: fitted(valuesInView(trace), []) })];
        };
        return new TimeFigure({ name: `measured ${name}`, caption: name, doc: docs.get(arrayName(name)), content });
    });
}

function quantityFigure(kind, names) {
    const name = names.length > 1 ? arrayName(names[0]) : names[0];
    const content = isShown => {
        const traces = runs.flatMap((run, number) => names.flatMap((_, index) => tracesOf(kind, names, index, run, number)));
        const values = role => traces.filter(trace => trace.meta === role && isShown(trace)).flatMap(valuesInView);
        return [traces, axis("", { range: fitted(values("curve"), values("bounds")) })];
    };
    const caption = kind === "multiplier" ? name : KINDS[kind].label(name);
    const doc = KINDS[kind].label(name) === name ? docs.get(arrayName(name)) : "";
    return new TimeFigure({ name: `${kind} ${name}`.trim(), caption, doc, content });
}

/** A row for each control and constraint, with a bar wherever an arc holds it. */
function arcFigures() {
    const bars = phases.flatMap(phase => phase.arcs).flatMap(({ span, held }) => held.map(([name, hold]) => ({ span, name, hold })));
    const rows = [...new Set(bars.map(bar => bar.name))];
    const content = () => {
        const traces = Object.entries(HOLDS).map(([hold, color]) => {
            const own = bars.filter(bar => bar.hold === hold).map(bar => ({ x: bar.span, y: bar.span.map(() => rows.indexOf(bar.name)) }));
            const line = { color, width: Math.min(14, 150 / rows.length) };
            return { ...joined(own), mode: "lines", line, name: hold, legendgroup: hold, hoverinfo: "x+name" };
        });
        const ticks = { tickvals: [...rows.keys()], ticktext: rows.map(row => plain(row, 16)), range: [rows.length - 0.5, -0.5] };
        return [traces.filter(trace => trace.x.length), axis("", ticks), { showlegend: true, hovermode: "closest" }];
    };
    return bars.length ? [new TimeFigure({ name: "arcs", caption: "arcs", content })] : [];
}

const runLine = (run, number) => ({ name: plain(run.name, 28), legendgroup: `${number}`, line: { color: colour(number, runs.length), width: 1.7 } });

function errorAxis(values) {
    const [low, high] = extent([...values, runs[0].tolerance]).map(Math.log10);
    return axis("", { type: "log", range: [low - 0.6, high + 0.6], tickformat: ".0e", hoverformat: ".2e" });
}

function meshFigures() {
    const errors = isShown => {
        const traces = runs.map((run, number) => ({ ...joined(run.phases.map(phase => phase.errors)), mode: "lines", ...runLine(run, number) }));
        return [[levels([[wholeTime, runs[0].tolerance]]), ...traces], errorAxis(traces.filter(isShown).flatMap(valuesInView))];
    };
    const count = numbers.meshes.length;
    const meshAxis = title => axis(title, { range: [-0.6, count - 0.4], dtick: Math.ceil(count / 8) });
    const meshes = () => {
        const rows = (part, marker) => numbers.meshes.map((mesh, row) => markers({ x: mesh[part], y: mesh[part].map(() => row) }, marker, 200));
        const knots = rows("knots", { color: BLUE, size: 9, symbol: "line-ns-open" }).map(trace => ({ ...trace, hoverinfo: "x+y" }));
        return [[...rows("nodes", { color: GREY, size: 2.5 }), ...knots], meshAxis("mesh"), { showlegend: false, hovermode: "closest" }];
    };
    const convergence = () => {
        const traces = runs.map((run, number) => ({ y: run.errors, mode: "lines+markers", ...runLine(run, number) }));
        const most = Math.max(...runs.map(run => run.errors.length));
        const xaxis = axis("mesh", { range: [-0.3, most - 0.7], dtick: Math.ceil(most / 8) });
        const yaxis = errorAxis(runs.flatMap(run => run.errors));
        return [[levels([[[-1, most], runs[0].tolerance]]), ...traces], { xaxis, yaxis, showlegend: runs.length > 1 }];
    };
    return [
        new TimeFigure({ name: "errors", caption: "errors", doc: "of each interval", content: errors }),
        new TimeFigure({ name: "meshes", caption: "meshes", doc: "the knots and nodes of each", content: meshes }),
        new Figure({ name: "convergence", caption: "convergence", doc: "each mesh's largest error", describe: convergence }),
    ];
}

/** A curve's values at other times, both in order. */
function resampled({ x, y }, times) {
    let next = 1;
    return times.map(time => {
        while (next < x.length - 1 && x[next] < time) next++;
        if (y[next - 1] === null || y[next] === null) return null;
        return y[next - 1] + (y[next] - y[next - 1]) * ((time - x[next - 1]) / (x[next] - x[next - 1]) || 0);
    });
}

/** The path of the chosen quantities through each phase that has them all, within the view. */
function paths(chosen) {
    return runs.flatMap((run, number) => run.phases.flatMap((phase, index) => {
        const times = phase.kinds.hamiltonian.times.curve;
        const curves = chosen.map(({ kind, own }) => (kind ? points(phase, kind, own, "curve") : { x: times, y: times }));
        if (!curves.every(Boolean) || !times.some(inView)) return [];
        const seen = values => values.filter((_, sample) => inView(times[sample]));
        const [x, y, z] = curves.map(curve => seen(curve.x.length === times.length ? curve.y : resampled(curve, times)));
        const name = [runs.length > 1 ? run.name : [], run.phases.length > 1 ? phase.name : []].flat().join(", ");
        const color = runs.length > 1 ? colour(number, runs.length) : colour(index, run.phases.length);
        const text = seen(times).map(time => `${plain(numbers.time)} = ${short(time)}`);
        const look = { mode: "lines", line: { color, width: z ? 5 : 2 }, hoverinfo: name ? "all" : "x+y+z+text" };
        return { x, y, ...(z && { z }), text, name: plain(name), ...look };
    }));
}

function explore() {
    const time = { name: "time", label: numbers.time, group: "Time" };
    const named = Object.entries(KINDS).flatMap(([kind, { heading, label }]) =>
        namesOf(kind).map(own => ({ name: `${kind} ${own}`.trim(), label: label(own), group: heading, kind, own })));
    const first = named.length > 1 ? named : [time, ...named];
    addExplorer("Any quantity against any other, over the time in view. Choose z for a path in space.", [time, ...named], first.slice(0, 2), paths);
}

const refreshAll = () => figures.forEach(figure => figure.refresh());
const [showNodes, nodesLabel] = checkbox("nodes", arrays("state").every(names => names.length <= MOST_WITH_NODES), refreshAll);
const [showSimulation, simulationLabel] = checkbox("simulation", document.querySelector(".failed") !== null, refreshAll);

function addToolbar() {
    const stretches = [
        ["all", wholeTime],
        ...(phases.length > 1 ? phases.map(phase => [phase.name, phase.span]) : []),
        ...numbers.layers.map(span => [`layer at ${Number(((span[0] + span[1]) / 2).toPrecision(4))}`, span]),
    ];
    const buttons = stretches.map(([name, span]) => element("button", { onclick: () => zoom(span) }, name));
    const toolbar = element("div", { id: "toolbar", className: "choices" }, "Zoom to", ...buttons, nodesLabel, simulationLabel);
    const help = "Drag across a plot to zoom them all, and double-click to go back. Click a name in a legend to hide its curve.";
    document.getElementById("plots").append(toolbar, element("p", { className: "key" }, [help, ...numbers.omissions].join(" ")));
}

const figuresOf = (...kinds) => kinds.flatMap(kind => arrays(kind).map(names => quantityFigure(kind, names)));
addToolbar();
addFigures("States", "Rings are nodes, black dots each interval's simulation, and red dashes bounds.", figuresOf("state"));
addFigures("Controls", "", figuresOf("control"));
addFigures("Named expressions", "", figuresOf("output"));
addFigures("Measurements", "A fit's measurements are drawn over a state or a named expression that they are compared with. These have none.", measurementFigures());
explore();
addFigures("Arcs", "Every plot is shaded green on a singular arc, and red on a constrained one.", arcFigures());
addFigures("Costates", "Of the minimised cost.", figuresOf("costate", "hamiltonian"));
addFigures("Multipliers", "Positive on an upper bound, negative on a lower one.", figuresOf("multiplier"));
addFigures("Mesh", "Red dashes are the tolerance. Errors are drawn from 1e-16 to 1e4.", meshFigures());
listContents();

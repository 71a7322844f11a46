// The page of a sweep.

// More cases than this are drawn by the graphics card, since SVG would take seconds.
const MOST_IN_SVG = 10000;
// The most plots in a section, and the most sections. The explorer has every pair.
const MOST_PLOTS = 50;

const converged = numbers.cases.filter(one => one.status === "converged");
const failed = numbers.cases.filter(one => one.status !== "converged");
const quantities = [...numbers.swept, ...numbers.results].map((label, index) => {
    const isSwept = index < numbers.swept.length;
    const [low, high] = extent((isSwept ? numbers.cases : converged).map(one => one.numbers[index]));
    return { name: `${isSwept ? "data" : "result"} ${label}`, label, group: isSwept ? "Swept" : "Results", index, isSwept, low, high };
});
const varies = quantity => quantity.low < quantity.high;
const everySwept = quantities.filter(quantity => quantity.isSwept);
const swept = everySwept.some(varies) ? everySwept.filter(varies) : everySwept;
const [objective, endTime, ...unknowns] = quantities.filter(quantity => !quantity.isSwept);

/** A failed case's results mean nothing, so it is put just below those of the others. */
function place(one, { index, isSwept, low, high }) {
    if (isSwept || one.status === "converged") return one.numbers[index];
    return low <= high ? low - 0.1 * (high - low || Math.abs(low) || 1) : 0;
}

function caseTraces(chosen) {
    const trace = (cases, look) => {
        const [x, y, z] = chosen.map(quantity => cases.map(one => place(one, quantity)));
        const data = one => swept.slice(0, 8).map(({ label, index }) => `<br>${plain(label)} = ${short(one.numbers[index])}`).join("");
        const text = cases.map(one => `case ${plain(one.name)}: ${one.status}${data(one)}`);
        return cases.length ? { x, y, ...(z && { z }), text, type: cases.length > MOST_IN_SVG ? "scattergl" : "scatter", mode: "markers", ...look } : [];
    };
    const ordered = [...converged].sort((a, b) => a.numbers[swept[0].index] - b.numbers[swept[0].index]);
    // The colour shows what the axes do not.
    const shade = [...swept, objective].find(quantity => swept.length > 1 && !chosen.includes(quantity));
    const colours = shade && { color: ordered.map(one => one.numbers[shade.index]), colorscale: "Viridis" };
    const colorbar = shade && { title: { text: plain(shade.label), side: "right" }, thickness: 10, outlinewidth: 0 };
    const size = chosen.length > 2 ? 3 : 6;
    const good = { marker: { color: BLUE, size, ...colours, colorbar }, line: { width: 1 }, hoverinfo: "x+y+z+text" };
    if (swept.length === 1) good.mode = "lines+markers";
    const bad = { marker: { color: RED, size: size + 1, symbol: "x" }, hoverinfo: "text" };
    return [trace(ordered, { ...good, name: "converged", showlegend: false }), trace(failed, { ...bad, name: "failed", showlegend: false })].flat();
}

function resultFigure(across, result) {
    const describe = () => [caseTraces([across, result]), { xaxis: axis(across.label), yaxis: axis(""), hovermode: "closest" }];
    const doc = result === objective ? numbers.objective : docs.get(arrayName(result.label));
    return new Figure({ name: `${result.label} against ${across.label}`, caption: result.label, doc, describe });
}

const results = [objective, ...[endTime].filter(varies), ...unknowns].slice(0, MOST_PLOTS);
const key = failed.length ? "A red cross is a failed case. It has no result, and is drawn below the rest." : "";
for (const across of swept.slice(0, MOST_PLOTS)) addFigures(`Against ${across.label}`, key, results.map(result => resultFigure(across, result)));
addExplorer("Any quantity against any other. Choose z for a plot in space.", quantities, [swept[0], swept[1] ?? objective], caseTraces);
listContents();

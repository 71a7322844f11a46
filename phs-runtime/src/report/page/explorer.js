// Any quantity against any other, in a plane or in space.

/**
 * `quantities` each have a `name`, a `label` and a `group`, and `first` has the two to start with.
 * `trace` turns the two or three that are chosen into traces.
 */
function addExplorer(key, quantities, first, trace) {
    const refresh = () => figure.refresh();
    const selects = ["x", "y", "z"].map((name, index) => {
        const select = element("select", { name, onchange: refresh }, ...(name === "z" ? [new Option("none", "")] : []));
        for (const group of new Set(quantities.map(quantity => quantity.group))) {
            const own = quantities.filter(quantity => quantity.group === group);
            select.append(element("optgroup", { label: group }, ...own.map(({ label, name }) => new Option(label, name))));
        }
        select.value = first[index]?.name ?? "";
        return select;
    });
    const [equal, equalLabel] = checkbox("equal scales", false, refresh);

    function describe() {
        const chosen = selects.flatMap(select => quantities.find(quantity => quantity.name === select.value) ?? []);
        const [xaxis, yaxis, zaxis] = chosen.map(quantity => axis(quantity.label));
        const traces = trace(chosen);
        // The reader's zoom and camera stay until the axes change.
        const layout = { uirevision: JSON.stringify([selects.map(select => select.value), equal.checked]), hovermode: "closest" };
        if (!traces.length) layout.title = { text: "These have no values in common here." };
        // Plotly leaves no room beside a line, so one that runs along its bound would hide in the axis.
        const [low, high] = extent(traces.flatMap(trace => trace.x));
        if (!zaxis && low < high) xaxis.range = [low - 0.03 * (high - low), high + 0.03 * (high - low)];
        if (!zaxis) return [traces, { ...layout, xaxis, yaxis: equal.checked ? { ...yaxis, scaleanchor: "x" } : yaxis }];
        const scene = { xaxis, yaxis, zaxis, aspectmode: equal.checked ? "data" : "cube", camera: { eye: { x: 1.4, y: -1.6, z: 0.5 }, center: { z: -0.25 } } };
        return [traces.map(flat => ({ ...flat, type: "scatter3d" })), { ...layout, scene, margin: { l: 0, r: 0, t: 22, b: 0 } }];
    }

    const figure = new Figure({ name: "explorer", caption: "", describe });
    const labels = selects.map(select => element("label", {}, `${select.name} `, select));
    addSection("Explore", key, element("div", { className: "choices" }, ...labels, equalLabel), figure.element);
    return figure;
}

// What every page shares: its numbers, its sections, and figures that are drawn when they come into view.

const numbers = JSON.parse(document.getElementById("numbers").textContent);
const docs = new Map(numbers.docs);

const [BLUE, ORANGE, GREEN, RED, GREY, INK] = ["#1f63b5", "#e67e00", "#00926b", "#c42b3a", "#80868e", "#1c2128"];
// Red is kept for bounds and failures.
const PALETTE = [BLUE, ORANGE, GREEN, "#8e4fb5", "#1aa3c4", "#8a5a2b", "#d560a5", "#7f8c1a"];
const NUMBER_FORMAT = ".8~g";

/** The colour of one curve among `count`. Many get a gradient, which shows their order. */
function colour(index, count) {
    return count <= PALETTE.length ? PALETTE[index] : `hsl(${Math.round(270 - (240 * index) / (count - 1))}, 70%, 42%)`;
}

/** Strings among the children become text, never markup. */
function element(tag, properties, ...children) {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
}

/** The user's text for plotly, which would read tags in it. */
function plain(text, longest = 48) {
    const shown = text.length > longest ? `${text.slice(0, longest)}…` : text;
    return shown.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

const short = value => String(Number(value?.toPrecision(6)));
const arrayName = name => name.replace(/(\[\d+\])+$/, "");

/** The least and the greatest of the finite values; reversed where there are none. */
function extent(values) {
    const finite = values.filter(Number.isFinite);
    return [finite.reduce((a, b) => Math.min(a, b), Infinity), finite.reduce((a, b) => Math.max(a, b), -Infinity)];
}

function axis(title, settings = {}) {
    const look = { gridcolor: "#eceef1", linecolor: GREY, zeroline: false, ticks: "outside", ticklen: 3, automargin: true };
    return { title: { text: plain(title), standoff: 6 }, exponentformat: "e", minexponent: 5, hoverformat: NUMBER_FORMAT, ...look, ...settings };
}

function checkbox(text, checked, onchange) {
    const input = element("input", { type: "checkbox", name: text, checked, onchange });
    return [input, element("label", {}, input, ` ${text}`)];
}

const figures = new Map();
const watcher = new IntersectionObserver(
    entries => entries.forEach(entry => figures.get(entry.target).setNear(entry.isIntersecting)),
    { rootMargin: "300px" },
);
addEventListener("beforeprint", () => figures.forEach(figure => figure.draw()));

/** A plot whose traces and layout `describe` gives afresh each time that it is drawn. */
class Figure {
    near = false;
    stale = true;

    constructor({ name, caption, doc = "", describe }) {
        Object.assign(this, { name, caption, describe, canvas: element("div", { className: "canvas" }) });
        const words = element("figcaption", { title: doc || caption }, caption, element("span", {}, doc));
        this.element = element("figure", { id: name }, words, this.canvas);
        figures.set(this.element, this);
        watcher.observe(this.element);
    }

    setNear(near) {
        this.near = near;
        if (near) this.draw();
    }

    refresh() {
        this.stale = true;
        if (this.near) this.draw();
    }

    draw() {
        if (!this.stale) return;
        this.stale = false;
        const [traces, layout] = this.describe(this);
        const shared = {
            font: { family: "system-ui, sans-serif", size: 12, color: INK },
            margin: { l: 58, r: 12, t: 22, b: 38 },
            hoverlabel: { namelength: -1 },
            legend: { tracegroupgap: 0 },
        };
        const settings = {
            responsive: true,
            displaylogo: false,
            showTips: false,
            doubleClick: "autosize",
            modeBarButtonsToRemove: ["select2d", "lasso2d", "resetScale2d"],
            toImageButtonOptions: { format: "svg", filename: this.name },
        };
        const isFirst = !this.canvas.on;
        Plotly.react(this.canvas, traces, { ...shared, ...layout }, settings);
        if (isFirst) this.listen();
    }

    listen() {}
}

function addSection(heading, key, ...content) {
    const words = [element("h2", {}, heading), element("p", { className: "key" }, key)];
    document.getElementById("plots").append(element("section", {}, ...words, ...content));
}

function addFigures(heading, key, own) {
    if (own.length) addSection(heading, key, element("div", { className: "plots" }, ...own.map(figure => figure.element)));
}

function listContents() {
    const link = (target, text) => element("a", { href: `#${encodeURIComponent(target.id)}`, title: text }, text);
    for (const section of document.querySelectorAll("section")) {
        const heading = section.querySelector("h2").textContent;
        section.id = heading;
        const own = [...section.querySelectorAll(".plots figure")].map(figure => link(figure, figures.get(figure).caption));
        document.querySelector("nav").append(link(section, heading), element("div", {}, ...own));
    }
}

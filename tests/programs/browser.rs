//! The report, in headless Chromium.

use std::process::Command;

use phs::{Options, Solver};
use serde_json::Value;

use crate::{Folder, succeed};

phs::ocp! {
    /// Stop in time. <script>document.title = "ran"</script> & <b>not bold</b>
    problem Braking {
        time t;
        state x, v;
        control u;
        let energy = v^2 / 2;
        der(x) = v;
        der(v) = u;
        -1 <= u <= 1;
        x * v <= 2;
        phase rough { t.start == 0; t.end == 1; [x, v].start == [-3, 1]; }
        phase smooth { [x, v].end == 0; }
        link rough, smooth;
        minimize smooth.t.end;
    }
}

/// Replaces the page by what the browser has made of it.
const PROBE: &str = r##"<script>
const size = element => element.getBoundingClientRect();
const plots = [...document.querySelectorAll("figure")].map(figure => ({
    name: figure.title,
    width: size(figure.querySelector("svg")).width,
    lines: [...figure.querySelectorAll('polyline[stroke="#1F63B5"], circle')].filter(e => size(e).width > 2).length,
    labels: [...figure.querySelectorAll("text")].map(text => text.textContent.trim()),
}));
const facts = {
    plots,
    title: document.title,
    scripts: document.scripts.length,
    requests: performance.getEntriesByType("resource").length,
    text: document.body.innerText,
};
document.documentElement.textContent = encodeURIComponent(JSON.stringify(facts));
</script>"##;

fn chromium() -> Command {
    let usual = ["chromium", "chromium-browser", "google-chrome"].map(str::to_owned);
    let mut names = std::env::var("CHROMIUM").into_iter().chain(usual);
    let found = names.find(|name| Command::new(name).arg("--version").output().is_ok());
    let mut chromium = Command::new(found.expect("Chromium is missing: scripts/test installs it"));
    chromium.args([
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-sync",
    ]);
    chromium.args(["--disable-background-networking", "--disable-component-update"]);
    // It refuses to start as root with its sandbox on.
    chromium.args((succeed(Command::new("id").arg("-u")).trim() == "0").then_some("--no-sandbox"));
    chromium
}

fn opened(page: &str) -> Value {
    let folder = Folder::new();
    folder.write("page.html", format!("{page}{PROBE}"));
    let profile = format!("--user-data-dir={}", folder.path("profile").display());
    let dom = succeed(chromium().args([&profile, "--dump-dom"]).arg(folder.path("page.html")));
    let encoded = &dom[dom.find("%7B").expect("the probe ran")..dom.rfind("</html>").unwrap()];
    let bytes = encoded.split('%').skip(1).flat_map(|piece| {
        [u8::from_str_radix(&piece[..2], 16).unwrap()].into_iter().chain(piece[2..].bytes())
    });
    serde_json::from_slice(&bytes.collect::<Vec<_>>()).unwrap()
}

#[test]
fn every_plot_is_drawn_and_the_user_s_text_stays_text() {
    let solution =
        Braking::default().solve_with(&Options::default().solver(Solver::Builtin)).unwrap();
    // A label is source text, which only a result file can fill with anything at all.
    let (folder, label) = (Folder::new(), "</svg><script>1</script>");
    solution.save(folder.path("r.json")).unwrap();
    folder.write("r.json", folder.read("r.json").replace("\"energy\"", &format!("\"{label}\"")));
    let solution = phs::Solution::load_for(&Braking::default(), folder.path("r.json")).unwrap();
    solution.save_report(folder.path("r.html")).unwrap();

    let page = opened(&folder.read("r.html"));
    assert_eq!((&page["title"], &page["scripts"]), (&"Braking".into(), &1.into()));
    assert_eq!(page["requests"], 0);
    assert!(page["text"].as_str().unwrap().contains("\"ran\"</script> & <b>not bold</b>"));
    let plots = page["plots"].as_array().unwrap();
    assert_eq!(plots.len(), solution.plots().len());
    for plot in plots {
        assert!(plot["width"].as_f64() > Some(300.0) && plot["lines"].as_u64() > Some(0), "{plot}");
    }
    let has = |name: &str, axis: &str| {
        let plot = plots.iter().find(|plot| plot["name"] == name);
        plot.is_some_and(|plot| plot["labels"].as_array().unwrap().contains(&axis.into()))
    };
    assert!(has("state v", "v") && has("control u", "t") && has(&format!("output {label}"), label));
    assert!(has("costate x", "costate of x") && has("hamiltonian", "Hamiltonian"));
    assert!(has("multiplier x * v <= 2", "t") && has("meshes", "mesh") && has("errors", "t"));
}

//! The report, as a reader uses it in headless Chromium.

use phs::{Options, Solution, Solver};
use serde_json::{Value, json};

use crate::Folder;
use crate::chromium::Tab;

phs::ocp! {
    /// Stop in time. <script>document.title = "ran"</script> & <b>not bold</b>
    problem Braking {
        data brake = 1;
        time t;
        /// The place. </script><img src=x>
        state x;
        state v;
        control u;
        let energy = v^2 / 2;
        let multiples = [x, 2 * x];
        der(x) = v;
        der(v) = u;
        -brake <= u <= brake;
        x * v <= 2;
        /// Before the tarmac.
        phase rough { t.start == 0; t.end == 1; [x, v].start == [-3, 1]; }
        phase smooth { [x, v].end == 0; t.end <= 9; }
        link rough, smooth;
        minimize smooth.t.end;
    }
}

fn solve(brake: f64) -> Result<phs::Solution, phs::Error> {
    let solution = Braking { brake }.solve_with(&Options::default().solver(Solver::Builtin))?;
    Ok(Solution::clone(&solution))
}

fn opened(solution: &Solution, others: &[(&str, &Solution)]) -> Tab {
    let folder = Folder::new();
    solution.save_report_beside(folder.path("r.html"), others).unwrap();
    Tab::open(&folder.path("r.html"))
}

/// JavaScript for the element that plotly draws a figure in.
fn plot(name: &str) -> String {
    format!("document.getElementById({}).querySelector('.canvas')", json!(name))
}

impl Tab {
    /// Scrolls to a figure, and waits until it is drawn.
    fn show(&mut self, name: &str) {
        self.value(&format!("{}.scrollIntoView({{ block: 'center' }})", plot(name)));
        self.wait_for(&format!("figures.get({}.parentNode).near", plot(name)));
        self.wait_for(&format!("{}.querySelector('.trace, canvas')", plot(name)));
    }

    fn show_all(&mut self) -> Vec<String> {
        let names = self.strings("[...document.querySelectorAll('figure')].map(f => f.id)");
        names.iter().for_each(|name| self.show(name));
        names
    }

    fn strings(&mut self, script: &str) -> Vec<String> {
        serde_json::from_value(self.value(script)).unwrap()
    }

    /// The text of each element that matches, within a figure.
    fn texts(&mut self, name: &str, selector: &str) -> Vec<String> {
        let found = format!("{}.parentNode.querySelectorAll('{selector}')", plot(name));
        self.strings(&format!("[...{found}].map(element => element.textContent)"))
    }

    /// Where on the screen a figure has this x, at half its height.
    fn place(&mut self, name: &str, x: f64) -> [f64; 2] {
        self.show(name);
        let script = format!(
            "(plot => {{
                const area = plot.querySelector('.nsewdrag').getBoundingClientRect();
                const [from, to] = plot.layout.xaxis.range;
                return [area.x + area.width * ({x} - from) / (to - from), area.y + area.height / 2];
            }})({})",
            plot(name)
        );
        serde_json::from_value(self.value(&script)).unwrap()
    }

    fn wait_for_view(&mut self, name: &str, [from, to]: [f64; 2]) {
        self.show(name);
        let is_near = format!("(x, end) => Math.abs(x - [{from}, {to}][end]) < 0.05");
        self.wait_for(&format!("{}.layout.xaxis.range.every({is_near})", plot(name)));
    }

    fn choose(&mut self, axis: &str, quantity: &str) {
        self.value(&format!(
            "(select => {{ select.value = {}; select.dispatchEvent(new Event('change')); }})\
             (document.querySelector('select[name={axis}]'))",
            json!(quantity)
        ));
    }

    fn traces(&mut self, name: &str) -> Vec<Value> {
        self.show(name);
        serde_json::from_value(self.value(&format!("{}.data", plot(name)))).unwrap()
    }
}

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().filter_map(Value::as_f64).collect()
}

#[test]
fn a_zoom_in_one_plot_moves_the_others_and_the_pointer_shows_values() {
    let solution = solve(1.0).unwrap();
    let mut tab = opened(&solution, &[]);
    let [from, to] = [0.5, 2.0].map(|time| tab.place("state x", time));
    tab.mouse("mouseMoved", from, "none", 0);
    tab.wait_for("document.querySelector('.hoverlayer .legend')");
    let hover = tab.texts("state x", ".hoverlayer text");
    let [time, x] = [0, 1].map(|line| hover[line].rsplit(' ').next().unwrap().replace('−', "-"));
    let (time, x): (f64, f64) = (time.parse().unwrap(), x.parse().unwrap());
    assert!((time - 0.5).abs() < 0.05 && (x - solution.phases()[0].states(time)[0]).abs() < 1e-6);

    tab.mouse("mousePressed", from, "left", 1);
    tab.mouse("mouseMoved", to, "left", 0);
    tab.mouse("mouseReleased", to, "left", 1);
    // The last two were out of sight.
    for name in ["state x", "state v", "control u", "costate v", "errors"] {
        tab.wait_for_view(name, [0.5, 2.0]);
    }
    assert_eq!(tab.texts("errors", ".annotation-text"), ["rough", "smooth"]);
    // Its height fits what is left in view, where the speed is above 1.
    let heights = numbers(&tab.value(&format!("{}.layout.yaxis.range", plot("state v"))));
    assert!(heights[0] > 0.5, "{heights:?}");

    let inside = tab.place("control u", 1.5);
    for (action, clicks) in [1, 2].iter().flat_map(|&n| [("mousePressed", n), ("mouseReleased", n)])
    {
        tab.mouse(action, inside, "left", clicks);
    }
    tab.wait_for_view("state x", [0.0, solution.end_time()]);
    tab.value("[...document.querySelectorAll('button')].find(b => b.innerText == 'rough').click()");
    tab.wait_for_view("hamiltonian", [0.0, 1.0]);
    tab.assert_no_error_and_no_request();
}

#[test]
fn any_quantity_is_drawn_against_any_other_and_in_space() {
    let mut tab = opened(&solve(1.0).unwrap(), &[]);
    tab.show("explorer");
    tab.choose("x", "state v");
    tab.choose("y", "output energy");
    let traces = tab.traces("explorer");
    assert_eq!(tab.texts("explorer", ".xtitle, .ytitle, .legendtext").len(), 4);
    assert_eq!(traces.iter().map(|trace| &trace["name"]).collect::<Vec<_>>(), ["rough", "smooth"]);
    for trace in traces {
        let (speeds, energies) = (numbers(&trace["x"]), numbers(&trace["y"]));
        assert!(speeds.len() > 100 && speeds.len() == energies.len());
        assert!(speeds.iter().zip(energies).all(|(v, energy)| (v * v / 2.0 - energy).abs() < 1e-5));
    }
    tab.choose("z", "multiplier x * v <= 2");
    tab.wait_for(&format!("{}.querySelector('.gl-container canvas')", plot("explorer")));
    let path = &tab.traces("explorer")[0];
    assert!(path["type"] == "scatter3d" && numbers(&path["z"]).len() == numbers(&path["x"]).len());
    tab.assert_no_error_and_no_request();
}

#[test]
fn every_plot_is_drawn_and_listed_and_the_user_s_text_stays_text() {
    // A label is source text, which only a result file can fill with anything at all.
    let (folder, label) = (Folder::new(), "</script><!--<b>b</b><a href=//x>%{x}&lt;");
    solve(1.0).unwrap().save(folder.path("r.json")).unwrap();
    folder.write("r.json", folder.read("r.json").replace("\"energy\"", &format!("\"{label}\"")));
    let solution = Solution::load_for(&Braking::default(), folder.path("r.json")).unwrap();
    let (other, other_name) = (solve(2.0).unwrap(), "</script><i>b.json</i>");
    let mut tab = opened(&solution, &[(other_name, &other)]);

    let names = tab.show_all();
    let listed =
        tab.strings("[...document.querySelectorAll('nav a')].map(a => decodeURIComponent(a.hash))");
    for name in &names {
        assert!(name == "explorer" || listed.contains(&format!("#{name}")), "{name}: {listed:?}");
        assert!(!tab.traces(name).is_empty(), "{name}");
        assert!(tab.value(&format!("{}.clientWidth", plot(name))).as_f64() > Some(300.0), "{name}");
    }
    for name in
        ["state v", "control u", "costate x", "hamiltonian", "multiplier x * v <= 2", "errors"]
    {
        tab.show(name);
        assert_eq!(tab.texts(name, ".xtitle"), ["t"], "{name}");
    }
    for (name, words) in
        [("state v", "v"), ("costate x", "costate of x"), ("hamiltonian", "Hamiltonian")]
    {
        assert_eq!(tab.texts(name, "figcaption"), [words]);
    }
    tab.show("meshes");
    assert_eq!(tab.texts("meshes", ".ytitle"), ["mesh"]);
    // An array's elements share a plot. The explorer and the other run's `energy` are two more.
    assert_eq!(names.len(), solution.plots().len() - 1 + 2, "{names:?}");
    assert_eq!(tab.texts("output multiples", ".legendtext").len(), 4);
    assert_eq!(tab.texts("state v", ".legendtext"), ["this run", other_name]);
    let traces = tab.traces("state v");
    let beside = numbers(&traces[traces.len() - 1]["x"]);
    assert!((beside[beside.len() - 1] - other.end_time()).abs() < 1e-12);

    assert_eq!(tab.texts("state x", "figcaption span"), ["The place. </script><img src=x>"]);
    assert_eq!(tab.texts(&format!("output {label}"), "figcaption"), [label]);
    tab.show("explorer");
    tab.choose("y", &format!("output {label}"));
    assert_eq!(tab.texts("explorer", ".ytitle"), [label]);
    let text = tab.value("document.body.innerText");
    for words in ["\"ran\"</script> & <b>not bold</b>", "Before the tarmac.", other_name] {
        assert!(text.as_str().unwrap().contains(words), "{words}");
    }
    let strays = "document.querySelectorAll('main :is(img, b, i, script, svg a)').length";
    assert_eq!(tab.value(&format!("[document.title, {strays}]")), json!(["Braking", 0]));
    tab.assert_no_error_and_no_request();
}

#[test]
fn a_failed_solve_is_drawn_too() {
    let error = solve(0.01).unwrap_err();
    let mut tab = opened(error.solution().unwrap(), &[]);
    assert!(tab.show_all().contains(&"errors".to_owned()));
    assert_eq!(tab.value("document.querySelector('.failed strong').innerText"), "infeasible");
    tab.assert_no_error_and_no_request();
}

phs::ocp! {
    problem Decay {
        data lab: phs::Samples<2> = phs::Samples::from_csv("lab.csv");
        time t;
        state x;
        unknown rate;
        der(x) = -rate * x;
        [t, x].start == [0, 1];
        minimize squares(x - lab[0]) + squares(x^2 - lab[1]);
    }
}

#[test]
fn a_fit_has_its_measurements_over_the_curves_and_its_standard_errors() {
    let folder = Folder::new();
    folder.write("lab.csv", "t,x,square\n2,0.14,0.02\n0.5,0.9,\n1,0.36,0.13\n");
    let lab = phs::Samples::from_csv(folder.path("lab.csv")).unwrap();
    let solution = Decay { lab }.solve().unwrap();
    let mut tab = opened(&solution, &[]);
    let mut measured = |figure| {
        let traces = tab.traces(figure);
        let trace = traces.iter().find(|trace| trace["name"] == "measured")?;
        Some([numbers(&trace["x"]), numbers(&trace["y"])])
    };
    assert_eq!(measured("state x"), Some([vec![0.5, 1.0, 2.0], vec![0.9, 0.36, 0.14]]));
    // The square has no name, and so no curve.
    assert_eq!(measured("measured lab[1]"), Some([vec![1.0, 2.0], vec![0.13, 0.02]]));
    assert_eq!(measured("costate x"), None);
    let summary = tab.value("document.querySelector('.summary').innerText");
    assert!(summary.as_str().unwrap().contains(" ± "), "{summary}");
    tab.assert_no_error_and_no_request();

    const GREEN: &str = "#00926B";
    let plots = solution.plots();
    let rings = plots.iter().map(|plot| (plot.name(), plot.svg().matches(GREEN).count()));
    assert_eq!(rings.filter(|(_, count)| *count > 0).collect::<Vec<_>>(), [("state x", 3)]);
}

//! Seeded random expressions, compiled by the macro and checked against a plain interpreter.
//!
//! `random_problems.in` is this module's own output. `PHS_REGENERATE=1` writes it again.

use std::fmt::Write;
use std::rc::Rc;

use phs::Real;
use phs::model::Model;

use crate::derivatives::{check, values};
use crate::random::Random;

const PROBLEMS: usize = 12;
const RATES: usize = 4;
const LETS: usize = 3;
/// The states, the controls and the time, then the data.
const LEAVES: [&str; 9] = ["x[0]", "x[1]", "x[2]", "x[3]", "u", "w", "t", "a", "b"];
const DATA: [f64; 2] = [0.7, -1.3];

fn blend<D: Real>(a: D, b: D) -> D {
    (a * b).sin() / (1.5 + a * a) - 0.5 * b
}

type Form = (&'static str, fn(f64, f64) -> f64);

/// Each is defined for all `A` and `B`.
const FORMS: [Form; 30] = [
    ("(A + B)", |a, b| a + b),
    ("(A - B)", |a, b| a - b),
    ("(A * B)", |a, b| a * b),
    ("(-A * B)", |a, b| -a * b),
    ("(-A - B)", |a, b| -a - b),
    ("(2.5 * A - B / 3)", |a, b| 2.5 * a - b / 3.0),
    ("(A / (1 + B^2))", |a, b| a / (1.0 + b * b)),
    ("(A * (2 + cos(B))^-3)", |a, b| a / (2.0 + b.cos()).powi(3)),
    ("(sin(A)^5)", |a, _| a.sin().powi(5)),
    ("(sin(A) * cos(B))", |a, b| a.sin() * b.cos()),
    ("tan(sin(A))", |a, _| a.sin().tan()),
    ("asin(0.9 * cos(A))", |a, _| (0.9 * a.cos()).asin()),
    ("acos(0.9 * tanh(A))", |a, _| (0.9 * a.tanh()).acos()),
    ("atan(A)", |a, _| a.atan()),
    ("atan2(1 + A^2, B)", |a, b| (1.0 + a * a).atan2(b)),
    ("sinh(atan(A))", |a, _| a.atan().sinh()),
    ("cosh(sin(A))", |a, _| a.sin().cosh()),
    ("(exp(sin(A)) * B)", |a, b| a.sin().exp() * b),
    ("ln(1 + A^2)", |a, _| (1.0 + a * a).ln()),
    ("log10(2 + sin(A))", |a, _| (2.0 + a.sin()).log10()),
    ("sqrt(1 + A^2)", |a, _| (1.0 + a * a).sqrt()),
    ("((1 + A^2)^0.7)", |a, _| (1.0 + a * a).powf(0.7)),
    ("((2 + sin(A))^tanh(B))", |a, b| (2.0 + a.sin()).powf(b.tanh())),
    ("(abs(A) * B)", |a, b| a.abs() * b),
    ("min(A, B)", f64::min),
    ("sqrt(max(A, 0))", |a, _| a.max(0.0).sqrt()),
    ("(if A > 0.1 { ln(A) } else { B })", |a, b| if a > 0.1 { a.ln() } else { b }),
    ("norm([A, B, 0.1])", |a, b| (a * a + b * b + 0.01).sqrt()),
    ("blend(A, B)", blend),
    ("dot([A, 2], [B, A])", |a, b| a * b + 2.0 * a),
];

type Evaluate = dyn Fn(&[f64]) -> f64;

#[derive(Clone)]
struct Expression {
    text: String,
    value: Rc<Evaluate>,
}

fn expression(random: &mut Random, leaves: &[Expression], depth: usize) -> Expression {
    let mut below = |bound: usize| (random.unit() * bound as f64) as usize;
    if depth == 0 {
        return leaves[below(leaves.len())].clone();
    }
    let (form, function) = FORMS[below(FORMS.len())];
    let [a, b] = [depth - 1, below(depth)].map(|depth| expression(random, leaves, depth));
    let text = form.replace('A', &a.text).replace('B', &b.text);
    Expression { text, value: Rc::new(move |point| function((a.value)(point), (b.value)(point))) }
}

/// A problem's source, and its rates.
fn problem(seed: usize) -> (String, Vec<Expression>) {
    let random = &mut Random(seed as u64);
    let leaf = |(index, name): (usize, &str)| Expression {
        text: name.to_owned(),
        value: Rc::new(move |point| point[index]),
    };
    let mut leaves: Vec<_> = LEAVES.into_iter().enumerate().map(leaf).collect();
    let mut text = format!("{{ phs::ocp! {{ problem Random{seed} {{\n");
    writeln!(
        text,
        "    data a = {}, b = {}; time t; state x[{RATES}]; control u, w;",
        DATA[0], DATA[1]
    )
    .unwrap();
    for index in 0..LETS {
        let named = expression(random, &leaves, 2);
        writeln!(text, "    let e{index} = {};", named.text).unwrap();
        leaves.extend(vec![Expression { text: format!("e{index}"), ..named }; 2]);
    }
    let rates: Vec<_> = (0..RATES).map(|_| expression(random, &leaves, 3)).collect();
    for (index, rate) in rates.iter().enumerate() {
        writeln!(text, "    der(x[{index}]) = {};", rate.text).unwrap();
    }
    writeln!(text, "    minimize t.end;\n}} }} Box::new(Random{seed}::default()) }},").unwrap();
    (text, rates)
}

#[test]
fn the_compiled_expressions_are_the_seeded_ones() {
    let problems: String = (0..PROBLEMS).map(|seed| problem(seed).0).collect();
    let source = format!("// Written by random.rs; do not edit.\n[\n{problems}]\n");
    if std::env::var_os("PHS_REGENERATE").is_some() {
        std::fs::write("tests/suite/language/random_problems.in", &source).unwrap();
    }
    assert!(source.lines().eq(include_str!("random_problems.in").lines()));
    assert!(FORMS.iter().all(|(form, _)| source.contains(form.split(['A', 'B']).next().unwrap())));
}

#[test]
fn random_expressions_have_the_right_values_and_derivatives() {
    let models: [Box<dyn Model>; PROBLEMS] = include!("random_problems.in");
    let random = &mut Random(7);
    for (seed, model) in models.iter().enumerate() {
        let (point, rates) = (model.description().phases[0].point, problem(seed).1);
        for _ in 0..4 {
            let inputs: Vec<_> = (0..point.inputs).map(|_| 3.0 * random.unit() - 1.5).collect();
            let leaves = [&inputs[..], &DATA].concat();
            let expected: Vec<_> = rates.iter().map(|rate| (rate.value)(&leaves)).collect();
            super::assert_close(&values(&**model, &point, &inputs), &expected);
            check(&**model, &point, &inputs, random);
        }
    }
}

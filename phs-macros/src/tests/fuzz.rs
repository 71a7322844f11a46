//! Seeded mutations of valid blocks: the macro never panics, and what it writes is Rust.

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};

use crate::expand;

const SEEDS: [&str; 6] = [
    "#[derive(Clone)] pub problem P {
        data a = 5, g[3] = [0, 0, -9.81], m[2][2] = [[0, 1], [-1, 0]];
        data f: phs::Table<2> = phs::Table::from_csv(\"f.csv\"), b = LIMIT;
        time t; state x, r[3]; control u[2]; unknown p;
        let q = if x > a && !(t < 1) { f(x, p) } else { drag(r[0], b).powf(1.5) };
        der(x) = -x^-2 + q * t.end + max(u);
        der(r) = cross(g, r) / norm(r) + concat(transpose(m) * u, 0);
        heat: abs(q) <= 70; 0 <= r[1..3] <= [1; 2]; [x, t].start == 0;
        guess u = 1 - t; guess p = 2; scale x = 1e5;
        maximize x.end - integral(dot(u, u));
    }",
    "problem P {
        time t; state x, m; control u; der([x, m]) = [k * u, -1]; guess u = t.end;
        phase a { let k = 1; t.start == 0; x^2 <= 4; guess u = 2; }
        phase b { let k = a.x.end; state r[2]; der(r) = x; m.start == a.m.end - 1; }
        link a, b except m;
        minimize b.t.end + a.integral(u^2) + b.r[0].end;
    }",
    "problem P {
        const N = K + 2, K = 1; time t; state x[N], r; control u[N]; data a = 2;
        fn f(p, q) = { let b = p * q; if q == 0 { a } else { b % a } };
        let m = [[f(x[i], k) for k in 0..N] for i in 0..N] + diag([a; N]);
        for i in 0..=K { der(x[i]) = der(x[i + 1]) + sign(t); g: u[i] <= i.floor(); }
        der(x[N - 1]) = hypot(u[0], u[1]); der(r) = solve(m, u)[0];
        guess u = 1..ceil(a); der(r) <= 1;
        minimize integral(der(r)^2 + sum([x[i] for i in 1..K]));
    }",
    "problem P {
        time t; state x[2]; let k = t.end - t.start; fn g(q) { [q, [1, k]] }
        phase a, b { control u; data p = 1; der(x) = inv(g(x)) * x * u; }
        phase b { for i in 0..2 { for m in 0..i { x[m].end <= det(g(x)).start; } } }
        minimize a.k + b.integral(sum(der(x)));
    }",
    "problem P {
        data f: phs::Table<1> = g(), q: phs::Samples<2> = g(), a = 2;
        time t; state x[2]; control u, r; unknown p; steps u = a; fn m(b) = b - q[1];
        der(x) = [u * f.held(t % a), r + f.linear(x[0]) * x[1].at(1)] * f.monotone(t - t.start);
        k: abs(x) <= [1, a]; soften k = 10; i: x.at([1, a]) == p; soften i = a;
        norm([u, r]) <= 1; r >= 0; (r * u).end == u.start;
        minimize squares((x - q) / [0.1, a]) + squares(m(p * u)) + integral(abs(r));
    }",
    "problem P {
        data q: phs::Samples<1> = g(); time t; state x; control u; der(x) = u; k: u <= x; soften k = 1;
        phase a, b { steps u = 3; m: x.at(1) <= 2; } phase b { soften m = 2; }
        a.u.end == b.u.at(2); minimize a.squares(x - q) + squares(b.x - q);
    }",
];

/// Tokens that often leave a block readable in place of another of their group.
const SWAPS: [&str; 4] = [
    "x u t p q r g m a b k f T pi inf start end sin min sum dot norm concat transpose integral \
     N K i der solve inv det diag sign floor hypot log np at squares held linear steps soften",
    "data time state control unknown let der guess scale minimize link phase except if else const for in fn self _ r#type é",
    "0 1 2 3 0.5 1e308 1e-320 10001 4294967296 2x 0x10 \"text\" 'c' b'a'",
    "+ - * / % .. ^ < > = . , ; : ! # & | $ ? () [] {} [0] (x,) [[1,2],[3,4]]",
];

/// What only the stubs of a faulty block hold.
const STUB: &str = "Description { :: core :: unreachable";

struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 =
            self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % bound
    }

    fn token(&mut self, group: usize) -> TokenStream {
        let words: Vec<_> = SWAPS[group].split(' ').collect();
        words[self.below(words.len())].parse().unwrap()
    }

    /// Changes about one token in `rarity`.
    fn mutate(&mut self, stream: TokenStream, rarity: usize) -> TokenStream {
        let mut mutated = TokenStream::new();
        for mut token in stream {
            if let TokenTree::Group(group) = &token {
                token = Group::new(group.delimiter(), self.mutate(group.stream(), rarity)).into();
            }
            let (like, any) = (if let TokenTree::Ident(_) = token { 0 } else { 2 }, self.below(4));
            mutated.extend(match (self.below(rarity), self.below(10)) {
                (1.., _) => token.into(),
                (_, 0) => TokenStream::new(),
                (_, 1) => [token.clone(), token].into_iter().collect(),
                (_, 2) => self.token(any).into_iter().chain([token]).collect(),
                (_, 3) => self.token(any),
                (_, 4) => TokenTree::from(Group::new(Delimiter::None, token.into())).into(),
                _ if matches!(token, TokenTree::Punct(_)) => self.token(3),
                _ => self.token(like),
            });
        }
        mutated
    }
}

#[test]
fn the_seeds_are_valid() {
    for seed in SEEDS {
        let text = expand::ocp(format!("phs {seed}").parse().unwrap()).to_string();
        assert!(!text.contains("compile_error") && !text.contains(STUB), "{seed}");
    }
    assert!(expand::ocp(quote::quote!(phs problem P {})).to_string().contains(STUB));
}

#[test]
fn mutated_blocks_never_panic() {
    let (mut accepted, mut refused) = (0, 0);
    for seed in 0..6000 {
        let mut random = Random(seed);
        let rarity = [30, 150, 300][random.below(3)];
        let block = random.mutate(SEEDS[seed as usize % SEEDS.len()].parse().unwrap(), rarity);
        let input: TokenStream = quote::quote!(phs #block);
        let run = std::panic::AssertUnwindSafe(|| expand::ocp(input));
        let output =
            std::panic::catch_unwind(run).unwrap_or_else(|_| panic!("seed {seed}: {block}"));
        let text = output.to_string();
        // Only an error may come with stubs.
        let is_stub = text.contains(STUB);
        assert!(!is_stub || text.contains("compile_error"), "seed {seed}: {block}");
        if text.contains("compile_error") {
            refused += 1;
            continue;
        }
        accepted += 1;
        // Only the compiler reads a table's type and default.
        if seed % 5 == 1 && !block.to_string().contains("phs ::") {
            assert!(syn::parse2::<syn::File>(output).is_ok(), "seed {seed}: {block}");
        }
    }
    assert!(accepted > 400 && refused > 400, "{accepted} accepted and {refused} refused");
}

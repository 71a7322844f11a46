//! The spellings of other languages get one error each, with the spelling that works.

use super::{BASE, assert_each_refused};

#[test]
fn dynamics_as_on_paper() {
    let cases = [
        ("state v; dv/dt = u;", "`der(v) = ...;`"),
        ("state v; d(v)/dt = u;", "`der(v) = ...;`"),
        ("state v[1]; dv[0]/dt = u;", "`der(v[0]) = ...;`"),
        ("state v; dv/dt == u;", "the rate of `v` is `der(v)`"),
        ("state v; v_dot = u;", "`der(v) = ...;`"),
        ("state v; diff(v) = u;", "`der(v) = ...;`"),
    ];
    assert_each_refused(BASE, &cases);
}

#[test]
fn habits_of_matlab() {
    let cases = [
        ("control w[3]; w(2) <= 1;", "write `w[1]`"),
        ("data m[2][2] = 1; u <= m(1, 2);", "write `m[0][1]`"),
        ("control w[3]; w[end] <= 1;", "write 2"),
        ("control w[3]; w[1:2] <= 1;", "`x[a..b]`"),
        ("control w[3]; w .* w <= 1;", "without the `.`"),
        ("u <= mod(t, 2);", "`a % b`"),
        ("u <= [1 2 3];", "a comma"),
        ("u <= [1; 2; 3];", "`;` does not start a row"),
        ("u <= [1, 2; 3, 4];", "`[[a, b], [c, d]]`"),
        ("u <= [x; t];", "a column is `[a, b]`"),
        ("u <= if x ~= 0 { 1 } else { 2 };", "`!=` for `~=`"),
        ("% the limit\n u <= 1;", "a comment starts with `//`"),
        ("for i = 1:3 u <= i; end x <= 1;", "`for i in 0..N { ... }`"),
        ("for i = 1:3 { u <= i; }", "`for i in 0..N`"),
        ("function y = f(a);", "did you mean `fn`"),
        // The compiler has dropped the backslash of these.
        ("data m[2][2] = 1; control w[2]; let a = m w;", "`solve(m, b)`"),
        ("data m[2][2] = 1; control w[2]; let a = m (w - 1);", "`solve(m, b)`"),
    ];
    assert_each_refused(BASE, &cases);
}

#[test]
fn habits_of_python() {
    let cases = [
        ("u <= np.sin(x);", "there is no `np` here: write `sin(...)`"),
        ("u <= math.log(x);", "write `ln(x)`"),
        ("u <= np.pi;", "write `pi`"),
        ("u <= np.linalg.norm([x, t]);", "write `norm(...)`"),
        ("u <= x.clamp(0, 1);", "`min(max(x, low), high)`"),
        ("u <= [[1, 2]] @ [x, t];", "the matrix product is written `*`"),
        ("u <= [[1, 2]].T;", "`transpose(m)`"),
        ("u <= 1 if x > 0 else 2;", "`if c { a } else { b }`"),
        ("u <= if x > 0 and t > 0 { 1 } else { 2 };", "joined by `&&`"),
        ("u <= [1, 2][-1];", "use 0 to 1"),
        ("u <= sum(x * i for i in 0..3);", "square brackets of its own"),
        ("u <= [i * j for i in 0..2 for j in 0..2];", "each `for` has its own brackets"),
        ("u <= [x * i for i in range(3)];", "`for i in 0..N`"),
        ("def f(a): a; u <= f(x);", "did you mean `fn`"),
        ("# the limit\n u <= 1;", "a comment starts with `//`"),
    ];
    assert_each_refused(BASE, &cases);
}

//! The functions whose local derivatives the runtime computes.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Function {
    Elementary(Elementary),
    /// The square root inside `norm`, whose derivatives are zero at zero.
    Root,
    Power,
    Atan2,
    /// By its place among the declarations.
    Table(usize),
    Lookup(usize, Lookup),
    /// How many grid points of a table's axis the argument has reached.
    Piece {
        table: usize,
        axis: usize,
    },
    /// By its place among the user's functions, with what it is if the user has none of its name.
    User(usize, Option<Replaceable>),
}

/// A way to read a table, other than by its spline.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Lookup {
    Held,
    Linear,
    Monotone,
}

impl Lookup {
    pub const NAMED: [(&str, Self); 3] =
        [("held", Self::Held), ("linear", Self::Linear), ("monotone", Self::Monotone)];
}

/// A built-in function that gives way to a Rust function of its name. Only the compiler knows
/// whether there is one, so the graph takes the call for the user's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Replaceable {
    /// `sign`, `floor` or `ceil`.
    Stepped,
    Hypot,
}

impl Replaceable {
    pub fn called(name: &str, arguments: usize) -> Option<Self> {
        match (name, arguments) {
            ("sign" | "floor" | "ceil", 1) => Some(Self::Stepped),
            ("hypot", 2) => Some(Self::Hypot),
            _ => None,
        }
    }
}

/// `a % b`, as the runtime computes it.
pub fn remainder(a: f64, b: f64) -> f64 {
    if b < 0.0 { -(-a).rem_euclid(b) } else { a.rem_euclid(b) }
}

impl Function {
    /// Its value, where the macro can know it.
    pub fn fold(self, arguments: &[f64]) -> Option<f64> {
        match self {
            Self::Elementary(function) => Some(ELEMENTARY[function.0].1(arguments[0])),
            Self::Root => Some(arguments[0].sqrt()),
            Self::Power => Some(arguments[0].powf(arguments[1])),
            Self::Atan2 => Some(arguments[0].atan2(arguments[1])),
            Self::Table(_) | Self::Lookup(..) | Self::Piece { .. } | Self::User(..) => None,
        }
    }
}

/// A function of one argument that has the same name in the language, in `f64` and in the runtime.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Elementary(usize);

type Named = (&'static str, fn(f64) -> f64);

const ELEMENTARY: [Named; 11] = [
    ("sqrt", f64::sqrt),
    ("tan", f64::tan),
    ("asin", f64::asin),
    ("acos", f64::acos),
    ("atan", f64::atan),
    ("sinh", f64::sinh),
    ("cosh", f64::cosh),
    ("tanh", f64::tanh),
    ("exp", f64::exp),
    ("ln", f64::ln),
    ("log10", f64::log10),
];

impl Elementary {
    pub const SQRT: Self = Self(0);
    pub const EXP: Self = Self(8);

    pub fn all() -> impl Iterator<Item = Self> {
        (0..ELEMENTARY.len()).map(Self)
    }

    pub fn name(self) -> &'static str {
        ELEMENTARY[self.0].0
    }
}

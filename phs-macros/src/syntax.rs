//! The tree of an `ocp!` block, as written.

use std::collections::HashSet;
use std::fmt;
use std::rc::Rc;

use proc_macro2::{Ident, Span, TokenStream};
use syn::{Attribute, Visibility};

use crate::error::Place;

pub struct Problem {
    pub attributes: Vec<Attribute>,
    pub visibility: Visibility,
    pub name: Name,
    /// Empty where the problem declares none.
    pub phases: Vec<Phase>,
    pub declarations: Vec<Declaration>,
    pub functions: Vec<Definition>,
    pub statements: Vec<Statement>,
    pub unread: Unread,
}

/// What the statements with a syntax error may have said. Its absence is no further mistake.
#[derive(Default)]
pub struct Unread {
    /// So much that the rest cannot be checked.
    pub too_much: bool,
    /// What they may have declared.
    pub names: HashSet<String>,
    /// The states whose dynamics they may have given.
    pub rates: HashSet<String>,
    /// The labels that they may have had.
    pub labels: HashSet<String>,
    /// Whether they may have declared the time or a state.
    pub variables: bool,
    pub objective: bool,
}

impl Problem {
    /// A problem that declares no phases has one.
    pub fn phase_count(&self) -> usize {
        self.phases.len().max(1)
    }

    pub fn phase_name(&self, phase: usize) -> &str {
        self.phases.get(phase).map_or("main", |phase| &phase.name.text)
    }

    pub fn phase_called(&self, name: &str) -> Option<usize> {
        self.phases.iter().position(|phase| phase.name.text == name)
    }

    /// The declarations that a phase sees, in order.
    pub fn seen_from(&self, phase: usize) -> impl Iterator<Item = &Declaration> {
        self.declarations.iter().filter(move |declaration| declaration.is_seen_from(phase))
    }
}

#[derive(Clone)]
pub struct Name {
    /// Without any `r#`.
    pub text: String,
    pub span: Span,
}

impl Name {
    /// Raw, so that a Rust keyword can name a field.
    pub fn ident(&self) -> Ident {
        Ident::new_raw(&self.text, self.span)
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

pub struct Phase {
    pub attributes: Vec<Attribute>,
    pub name: Name,
}

pub struct Declaration {
    /// `None` outside every phase, and for constants, data and unknowns wherever they stand.
    pub phase: Option<usize>,
    pub attributes: Vec<Attribute>,
    pub name: Name,
    /// Empty for a scalar, one length for an array, two for a matrix.
    pub shape: Vec<usize>,
    pub kind: Declared,
    /// Whether its shape or its value has a syntax error. It is kept for its field's stub.
    pub is_faulty: bool,
}

impl Declaration {
    pub fn is_seen_from(&self, phase: usize) -> bool {
        self.phase.is_none_or(|own| own == phase)
    }

    pub fn size(&self) -> usize {
        self.shape.iter().product()
    }
}

pub enum Declared {
    /// A whole number.
    Const(f64),
    /// With its default, which only a block with a syntax error lacks.
    Data(Option<Expr>),
    Table(Table),
    Time,
    State,
    Control,
    Unknown,
    Let(Expr),
}

impl Declared {
    /// What messages call it.
    pub fn noun(&self) -> &'static str {
        match self {
            Self::Const(_) => "a `const`",
            Self::Data(_) => "data",
            Self::Table(Table { is_samples: true, .. }) => "a set of samples",
            Self::Table(_) => "a table",
            Self::Time => "the time",
            Self::State => "a state",
            Self::Control => "a control",
            Self::Unknown => "an unknown",
            Self::Let(_) => "a `let`",
        }
    }
}

/// A field that Rust code fills: a table, or samples.
pub struct Table {
    pub rust_type: TokenStream,
    pub is_samples: bool,
    /// A table's axes, or the values in a row of samples.
    pub dimensions: usize,
    pub default: TokenStream,
}

/// A `fn` of the block.
pub struct Definition {
    /// `None` outside every phase.
    pub phase: Option<usize>,
    pub name: Name,
    pub parameters: Vec<Name>,
    pub lets: Vec<(Name, Expr)>,
    pub value: Expr,
}

/// `for counter in from..to`.
pub struct Loop {
    pub counter: Name,
    pub from: Expr,
    pub to: Expr,
    pub inclusive: bool,
}

pub struct Statement {
    /// `None` outside every phase.
    pub phase: Option<usize>,
    /// Those around it, outermost first.
    pub loops: Vec<Rc<Loop>>,
    pub place: Place,
    pub text: String,
    pub kind: Stated,
}

pub enum Stated {
    Der(Assignment),
    Guess(Assignment),
    Scale(Assignment),
    Steps(Assignment),
    Soften { label: Name, price: Expr },
    Constraint { label: Option<Name>, comparison: Comparison },
    Objective { maximize: bool, value: Expr },
    Link { phases: Vec<Name>, except: Vec<Name> },
}

pub struct Assignment {
    pub target: Expr,
    pub value: Expr,
    /// The `b` of `guess u = a..b`.
    pub last: Option<Expr>,
}

pub struct Expr {
    pub place: Place,
    pub kind: ExprKind,
}

pub enum ExprKind {
    Number(f64),
    Name(Name),
    /// A Rust path of several segments.
    Path(TokenStream),
    Array(Vec<Expr>),
    /// An item and a length.
    Repeat(Box<Expr>, Box<Expr>),
    Comprehension(Box<Expr>, Box<Loop>),
    Negate(Box<Expr>),
    /// Operators of one precedence, from the left. It is flat so that its length costs no stack.
    Chain(Box<Expr>, Vec<(Operator, Expr)>),
    Index(Box<Expr>, Box<Expr>),
    Slice {
        array: Box<Expr>,
        from: Option<Box<Expr>>,
        to: Option<Box<Expr>>,
        inclusive: bool,
    },
    /// `e.start`, `e.end` or `phase.name`.
    Member(Box<Expr>, Name),
    Call(Call),
    If {
        condition: Box<Expr>,
        then: Box<Expr>,
        otherwise: Box<Expr>,
    },
    Compare(Comparison),
    Not(Box<Expr>),
    All(Vec<Expr>),
    Any(Vec<Expr>),
}

impl Expr {
    /// The plain names in it, at any depth.
    pub fn names(&self) -> Vec<&Name> {
        match &self.kind {
            ExprKind::Name(name) => vec![name],
            _ => self.children().into_iter().flat_map(Self::names).collect(),
        }
    }

    /// The expressions directly inside it.
    pub fn children(&self) -> Vec<&Self> {
        use ExprKind as E;
        match &self.kind {
            E::Number(_) | E::Name(_) | E::Path(_) => Vec::new(),
            E::Array(items) | E::All(items) | E::Any(items) => items.iter().collect(),
            E::Negate(inner) | E::Member(inner, _) | E::Not(inner) => vec![inner],
            E::Repeat(item, length) => vec![item, length],
            E::Comprehension(item, each) => vec![item, &each.from, &each.to],
            E::Chain(first, rest) => {
                [&**first].into_iter().chain(rest.iter().map(|(_, next)| next)).collect()
            }
            E::Index(array, index) => vec![array, index],
            E::Slice { array, from, to, .. } => {
                [array].into_iter().chain(from).chain(to).map(|part| &**part).collect()
            }
            E::Call(call) => call.arguments.iter().collect(),
            E::If { condition, then, otherwise } => vec![condition, then, otherwise],
            E::Compare(comparison) => comparison.sides.iter().collect(),
        }
    }
}

pub struct Call {
    /// The last segment of `path`.
    pub name: Name,
    pub path: TokenStream,
    pub style: CallStyle,
    /// A method's receiver comes first.
    pub arguments: Vec<Expr>,
    /// The source text, which names an integral, a `squares` or a time.
    pub text: String,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CallStyle {
    Name,
    Path,
    Method,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
}

/// Two or more sides, with a relation between each pair.
pub struct Comparison {
    pub sides: Vec<Expr>,
    pub relations: Vec<(Relation, Place)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    Less,
    AtMost,
    Equal,
    Unequal,
    AtLeast,
    Greater,
}

impl Relation {
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Less => "<",
            Self::AtMost => "<=",
            Self::Equal => "==",
            Self::Unequal => "!=",
            Self::AtLeast => ">=",
            Self::Greater => ">",
        }
    }

    pub fn holds(self, left: f64, right: f64) -> bool {
        match self {
            Self::Less => left < right,
            Self::AtMost => left <= right,
            Self::Equal => left == right,
            Self::Unequal => left != right,
            Self::AtLeast => left >= right,
            Self::Greater => left > right,
        }
    }
}

//! The statements, phases and loops between a problem's braces. Reading goes on after an error.

use std::rc::Rc;

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use syn::{Result, Token};

use super::constants::Constants;
use super::expression::loop_head;
use super::tokens::{as_group, attribute_length, flattened, is_punct, is_word, parse_closed};
use super::{attributes, declared_name, definition, eat_word, statement};
use crate::error::{Mistakes, fail};
use crate::limits;
use crate::syntax::{Loop, Name, Phase, Problem};

/// Where a statement stands.
#[derive(Clone, Default)]
pub struct Home {
    pub phase: Option<usize>,
    pub loops: Vec<Rc<Loop>>,
    /// Whether it was read already, for an earlier phase of `phase a, b { .. }`.
    pub is_repeat: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    Phase,
    Loop,
    Function,
    Const,
    Other,
}

/// The tokens of one statement, with its attributes and its end.
struct Piece {
    form: Form,
    tokens: Vec<TokenTree>,
}

impl Piece {
    /// What comes before the braces that end it, and those.
    fn head_and_body(&self) -> Option<(&[TokenTree], &Group)> {
        let (last, head) = self.tokens.split_last()?;
        Some((head, as_group(last, Delimiter::Brace)?))
    }
}

pub fn read(problem: &mut Problem, body: TokenStream) -> Mistakes {
    let mut mistakes = Mistakes::default();
    let constants = Constants::read(problem, &constant_statements(body.clone()), &mut mistakes);
    let tokens = flattened(body.clone()).len();
    Reader { problem, constants, mistakes: &mut mistakes, tokens }.block(body, &Home::default());
    mistakes
}

/// They are read first, since a length may use one that is declared after it.
fn constant_statements(body: TokenStream) -> Vec<Vec<TokenTree>> {
    let mut found = Vec::new();
    for piece in pieces(body) {
        match (piece.form, piece.head_and_body()) {
            (Form::Const, _) => found.push(piece.tokens),
            (Form::Phase, Some((_, body))) => found.extend(constant_statements(body.stream())),
            _ => {}
        }
    }
    found
}

fn pieces(body: TokenStream) -> Vec<Piece> {
    let tokens: Vec<_> = body.into_iter().collect();
    let (mut rest, mut pieces, mut unbraced_loops) = (tokens.as_slice(), Vec::new(), 0);
    while !rest.is_empty() {
        // The `end` of a loop in MATLAB's style is part of that mistake.
        if unbraced_loops > 0 && is_word(&rest[0], "end") {
            (rest, unbraced_loops) = (&rest[1..], unbraced_loops - 1);
            continue;
        }
        let start = attribute_length(rest);
        let (form, length) = next_form(&rest[start..]);
        let piece = Piece { form, tokens: rest[..start + length].to_vec() };
        unbraced_loops += usize::from(form == Form::Loop && piece.head_and_body().is_none());
        pieces.push(piece);
        rest = &rest[start + length..];
    }
    pieces
}

/// The form and the length of the statement that `words` start with. A word is special only before
/// a name, so that it can be one itself.
fn next_form(words: &[TokenTree]) -> (Form, usize) {
    let is_body = |token: &TokenTree| as_group(token, Delimiter::Brace).is_some();
    let starts = |word| matches!(words, [first, TokenTree::Ident(_), ..] if is_word(first, word));
    let forms = [
        ("phase", Form::Phase),
        ("for", Form::Loop),
        ("fn", Form::Function),
        ("const", Form::Const),
    ];
    let form = forms.iter().find(|(word, _)| starts(word)).map_or(Form::Other, |&(_, form)| form);
    let is_last = |(index, token): (usize, &TokenTree)| match form {
        _ if is_punct(token, ';') => true,
        Form::Phase | Form::Loop => is_body(token),
        // Later braces are those of an `if`.
        Form::Function => is_body(token) && (index == 3 || is_punct(&words[index - 1], '=')),
        Form::Const | Form::Other => false,
    };
    (form, words.iter().enumerate().position(is_last).map_or(words.len(), |last| last + 1))
}

struct Reader<'a> {
    problem: &'a mut Problem,
    constants: Constants,
    mistakes: &'a mut Mistakes,
    /// How many there are to read, with the repeats so far.
    tokens: usize,
}

impl Reader<'_> {
    fn block(&mut self, body: TokenStream, home: &Home) {
        for piece in pieces(body) {
            if let Err(error) = self.piece(&piece, home) {
                self.mistakes.add(error);
                self.problem.unread.note(&piece.tokens);
                self.problem.unread.too_much |= piece.form == Form::Phase;
            }
        }
    }

    fn piece(&mut self, piece: &Piece, home: &Home) -> Result<()> {
        let first = || piece.tokens[attribute_length(&piece.tokens)].span();
        match (piece.form, piece.head_and_body()) {
            (Form::Phase | Form::Function | Form::Const, _) if !home.loops.is_empty() => {
                fail!(first(), "a loop cannot repeat a declaration: move this out of the loop")
            }
            (Form::Phase, Some((head, body))) => self.phases(head, body, home),
            (Form::Phase, None) => fail!(first(), "a phase is written `phase name {{ ... }}`"),
            (Form::Loop, Some((head, body))) => self.repeated(head, body, home),
            (Form::Loop, None) => fail!(first(), "a loop is written `for i in 0..N {{ ... }}`"),
            (Form::Function, _) => {
                self.problem.functions.push(definition::read(&piece.tokens, home.phase)?);
                Ok(())
            }
            (Form::Const, _) => Ok(()),
            (Form::Other, _) => statement::read(self.problem, &piece.tokens, home, &self.constants),
        }
    }

    fn repeated(&mut self, head: &[TokenTree], body: &Group, home: &Home) -> Result<()> {
        let each = parse_closed(head, |input| {
            attributes(input)?;
            eat_word(input, "for");
            loop_head(input)
        })?;
        let mut inner = home.clone();
        inner.loops.push(Rc::new(each));
        self.block(body.stream(), &inner);
        Ok(())
    }

    fn phases(&mut self, head: &[TokenTree], body: &Group, home: &Home) -> Result<()> {
        let (attributes, names) = parse_closed(head, |input| {
            let attributes = attributes(input)?;
            eat_word(input, "phase");
            let mut names = vec![declared_name(input)?];
            while input.parse::<Option<Token![,]>>()?.is_some() {
                names.push(declared_name(input)?);
            }
            if !input.peek(Token![;]) {
                fail!(input.span(), "several phases are written `phase a, b {{ ... }}`");
            }
            Ok((attributes, names))
        })?;
        if home.phase.is_some() {
            fail!(names[0].span, "phases do not nest: close the outer phase first");
        }
        for (position, name) in names.iter().enumerate() {
            if names[..position].iter().any(|earlier| earlier.text == name.text) {
                fail!(name.span, "`{name}` is in this list twice: remove one");
            }
            if position > 0 {
                self.count_again(body, name)?;
            }
            let phase = self.open(name)?;
            self.problem.phases[phase].attributes.extend(attributes.iter().cloned());
            let home = Home { phase: Some(phase), loops: Vec::new(), is_repeat: position > 0 };
            self.block(body.stream(), &home);
        }
        Ok(())
    }

    fn count_again(&mut self, body: &Group, phase: &Name) -> Result<()> {
        self.tokens += flattened(body.stream()).len();
        if self.tokens > limits::TOKENS {
            let limit = limits::TOKENS;
            fail!(phase.span, "this makes the block too long: the limit is {limit} tokens");
        }
        Ok(())
    }

    /// The index of a phase, which its first mention declares.
    fn open(&mut self, name: &Name) -> Result<usize> {
        if let Some(phase) = self.problem.phase_called(&name.text) {
            return Ok(phase);
        }
        if self.problem.phases.len() == limits::PHASES {
            fail!(name.span, "too many phases: the limit is {}", limits::PHASES);
        }
        self.problem.phases.push(Phase { attributes: Vec::new(), name: name.clone() });
        Ok(self.problem.phases.len() - 1)
    }
}

//! From text to a document. The text is never held whole, and is left at its first fault.

use std::fmt;
use std::io::{self, BufRead, BufReader, Read};

use serde::de::{self, Deserializer, IgnoredAny, MapAccess, Visitor};

use super::FORMAT;
use super::schema::Document;
use crate::files::text::{PIECE_MIB, Text};
use crate::solution::{Error, Solution};

const MAX_MIB: u64 = 1024;
/// A result of the largest size has about so many. Shorter values would take far more memory.
const MAX_VALUES: usize = 50_000_000;
/// A text, a list or an object takes the memory of about so many numbers.
const NUMBERS_PER_CONTAINER: usize = 8;

pub(in crate::files) fn parse(mut text: Text) -> Result<Solution, Error> {
    text.limit(MAX_MIB)?;
    let (mut format, mut start) = (None, serde_json::Deserializer::from_str(text.piece()));
    let searched = start.deserialize_map(FormatFinder(&mut format));
    match (format, searched) {
        (Some(1..=FORMAT), _) => {}
        (Some(format), _) => {
            let advice = if format > FORMAT { "; update phs-ocp to open it" } else { "" };
            return Err(text.error(format!(
                "it has format {format}, and this version reads formats 1 to {FORMAT}{advice}"
            )));
        }
        (None, Err(error)) if text.is_last() || !error.is_eof() => {
            return Err(explained(&text, &error, false));
        }
        (None, _) => {
            let why =
                format!("it is not a valid result: its first {PIECE_MIB} MiB have no `format`");
            return Err(text.error(why));
        }
    }
    let mut reader = BufReader::new(Stream { text, taken: 0, values: 0, fault: None });
    let document: Result<Document, _> = serde_json::from_reader(&mut reader);
    let is_spent =
        reader.get_ref().fault.is_none() && reader.fill_buf().is_ok_and(<[u8]>::is_empty);
    let Stream { text, fault, .. } = reader.into_inner();
    let document = document.map_err(|error| match fault {
        Some(fault) if error.is_io() => fault,
        _ => explained(&text, &error, is_spent),
    })?;
    document.read().map_err(|why| text.error(format!("it is not a valid result: {why}")))
}

fn explained(text: &Text, error: &serde_json::Error, is_at_end: bool) -> Error {
    /// The error may quote a whole text of the file.
    const SHOWN: usize = 300;
    // A cut in the middle of a number is a syntax error, at the very end.
    let is_cut = is_at_end && error.is_syntax() && !text.piece().trim_end().ends_with('}');
    let what =
        if error.is_eof() || is_cut { "the result is cut off" } else { "it is not a valid result" };
    text.error(format!("{what}: {error:.SHOWN$}", error = error.to_string()))
}

/// Reads an object as far as its `format`, which every format has, and which says how to go on.
struct FormatFinder<'a>(&'a mut Option<u64>);

impl<'de> Visitor<'de> for FormatFinder<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a JSON object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        while let Some(key) = map.next_key::<String>()? {
            if key == "format" {
                *self.0 = Some(map.next_value()?);
                return Ok(());
            }
            map.next_value::<IgnoredAny>()?;
        }
        Err(de::Error::missing_field("format"))
    }
}

/// The bytes of a text, within the limits.
struct Stream {
    text: Text,
    /// Of the present piece.
    taken: usize,
    values: usize,
    /// Why it has ended early.
    fault: Option<Error>,
}

impl Stream {
    fn advance(&mut self) -> Result<bool, Error> {
        let count =
            |signs: &[u8]| self.text.piece().bytes().filter(|byte| signs.contains(byte)).count();
        let commas = count(b",");
        self.values += commas + NUMBERS_PER_CONTAINER * (count(b"[{") + count(b"\"") / 2);
        if self.values > MAX_VALUES {
            return Err(self
                .text
                .error(format!("it has more than the limit of {MAX_VALUES} values")));
        }
        if commas == 0 && !self.text.is_last() {
            return Err(self
                .text
                .error(format!("a value is longer than the limit of {PIECE_MIB} MiB")));
        }
        self.text.advance()
    }
}

impl Read for Stream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.taken == self.text.piece().len() {
            match self.advance() {
                Ok(true) => self.taken = 0,
                Ok(false) => break,
                Err(fault) => {
                    self.fault = Some(fault);
                    return Err(io::ErrorKind::InvalidData.into());
                }
            }
        }
        let count = (&self.text.piece().as_bytes()[self.taken..]).read(buffer)?;
        self.taken += count;
        Ok(count)
    }
}

//! Text files in whatever encoding they were saved.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::{content_error, io_error};
use crate::solution::Error;

/// The text of a file of at most `limit_mib` MiB.
pub(crate) fn read_text(path: &Path, limit_mib: u64) -> Result<String, Error> {
    let limit = limit_mib << 20;
    let file = File::open(path).map_err(io_error(path))?;
    let mut bytes = Vec::new();
    let stated = file.metadata().map_err(io_error(path))?.len();
    if stated > limit
        || file.take(limit + 1).read_to_end(&mut bytes).map_err(io_error(path))? as u64 > limit
    {
        return Err(content_error(path, format!("it is larger than the limit of {limit_mib} MiB")));
    }
    decode(bytes).map_err(|message| content_error(path, message))
}

/// UTF-8 or UTF-16, with or without a byte-order mark; anything else is taken as Latin-1, which
/// keeps the numbers of every legacy code page right.
pub(super) fn decode(bytes: Vec<u8>) -> Result<String, &'static str> {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let (pairs, rest) = bytes.as_chunks();
        let text = char::decode_utf16(pairs.iter().map(|&pair| unit(pair)));
        let text = text.collect::<Result<String, _>>().ok().filter(|_| rest.is_empty());
        text.ok_or("it starts as UTF-16 but is damaged or cut off")
    };
    let mut text = match bytes[..] {
        [b'P', b'K', 3, 4, ..] | [0xD0, 0xCF, 0x11, 0xE0, ..] => {
            return Err("it is a workbook or an archive; save the sheet as CSV");
        }
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
            return Err("it is in UTF-32; save it as UTF-8");
        }
        [0xFF, 0xFE, ..] | [1..=0xFF, 0, ..] => utf16(u16::from_le_bytes)?,
        [0xFE, 0xFF, ..] | [0, 1..=0xFF, ..] => utf16(u16::from_be_bytes)?,
        _ => String::from_utf8(bytes)
            .unwrap_or_else(|error| error.as_bytes().iter().copied().map(char::from).collect()),
    };
    if text.contains('\0') {
        return Err("it is not a text file");
    }
    // Joined files have a mark in the middle, and DOS ends a file with Ctrl-Z.
    text.retain(|c| !matches!(c, '\u{feff}' | '\u{1a}'));
    Ok(text)
}

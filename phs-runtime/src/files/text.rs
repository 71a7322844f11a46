//! Text files in whatever encoding they were saved.

use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{
    Decoder, DecoderResult, EUC_KR, Encoding, GBK, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252,
};

use super::{content_error, io_error};
use crate::solution::Error;

/// A file is read so much at a time. The first piece has to show what it is, and holds a row of
/// the widest problem several times over.
pub(super) const PIECE_MIB: usize = 4;
/// So many bytes of words tell a code page; the detector is too slow for a whole piece.
const TELLING_BYTES: usize = 1 << 14;
/// The no-break space and `° ± ² ³ µ ·`, which units bring into files that have no other accent.
const WESTERN_SYMBOLS: &[u8] = b"\xA0\xB0\xB1\xB2\xB3\xB5\xB7";

/// A file that is decoded a piece at a time, so that a large wrong one is refused by its start.
/// Every line ends in `\n`.
pub(super) struct Text {
    path: PathBuf,
    file: File,
    /// As the system states it, or for a pipe as far as it has been read.
    size: u64,
    decoded: u64,
    limit_mib: u64,
    /// It is chosen by the first piece.
    decoder: Option<Decoder>,
    piece: String,
    is_last: bool,
    is_after_return: bool,
}

impl Text {
    /// Reads the first piece.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let file = File::open(path).map_err(io_error(path))?;
        let mut text = Self {
            path: path.to_owned(),
            size: file.metadata().map_err(io_error(path))?.len(),
            file,
            decoded: 0,
            limit_mib: u64::MAX,
            decoder: None,
            piece: String::new(),
            is_last: false,
            is_after_return: false,
        };
        text.advance()?;
        #[cfg(feature = "cli")]
        super::inputs::remember(path);
        Ok(text)
    }

    /// Refuses a larger file, now or when its size shows.
    pub fn limit(&mut self, mib: u64) -> Result<(), Error> {
        self.limit_mib = mib;
        if self.size.max(self.decoded).div_ceil(1 << 20) > mib {
            return Err(self.error(format_args!("it is larger than the limit of {mib} MiB")));
        }
        Ok(())
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn piece(&self) -> &str {
        &self.piece
    }

    pub fn is_last(&self) -> bool {
        self.is_last
    }

    pub fn error(&self, message: impl Display) -> Error {
        content_error(&self.path, message)
    }

    /// Moves on to the next piece, if there is one. It may be empty.
    pub fn advance(&mut self) -> Result<bool, Error> {
        if self.is_last {
            return Ok(false);
        }
        let (mut bytes, wanted) = (Vec::new(), PIECE_MIB << 20);
        (&self.file).take(wanted as u64).read_to_end(&mut bytes).map_err(io_error(&self.path))?;
        self.is_last = bytes.len() < wanted;
        self.decode(&bytes).map_err(|why| self.error(why))?;
        self.tidy();
        self.decoded += self.piece.len().max(bytes.len()) as u64;
        self.limit(self.limit_mib)?;
        Ok(true)
    }

    fn decode(&mut self, bytes: &[u8]) -> Result<(), &'static str> {
        let decoder = match &mut self.decoder {
            Some(decoder) => decoder,
            none => none.insert(unicode_form(bytes)?.new_decoder_without_bom_handling()),
        };
        let (piece, is_last) = (&mut self.piece, self.is_last);
        let is_utf16 = [UTF_16LE, UTF_16BE].contains(&decoder.encoding());
        // A byte gives at most three, and a few may be held over from the piece before.
        piece.clear();
        piece.reserve(3 * bytes.len() + 16);
        // The decoders are built without optimisation, so all but the edges of UTF-8 go past them.
        let (head, plain, tail) =
            if decoder.encoding() == UTF_8 { around_valid(bytes) } else { (&[][..], "", bytes) };
        let (mut result, _) = decoder.decode_to_string_without_replacement(head, piece, false);
        if result == DecoderResult::InputEmpty {
            piece.push_str(plain);
            (result, _) = decoder.decode_to_string_without_replacement(tail, piece, is_last);
        }
        if piece.contains('\0') || (!is_utf16 && bytes.contains(&0)) {
            return Err("it is not a text file");
        }
        if result == DecoderResult::InputEmpty {
            return Ok(());
        }
        if is_utf16 {
            return Err("it starts as UTF-16 but is damaged or cut off");
        }
        // Digits and separators are alike in all code pages, so a wrong one spoils only words.
        let bytes = bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes);
        *decoder = code_page(bytes).new_decoder_without_bom_handling();
        piece.clear();
        _ = decoder.decode_to_string(bytes, piece, is_last);
        Ok(())
    }

    fn tidy(&mut self) {
        // Joined files have a byte-order mark in the middle, and DOS ends a file with Ctrl-Z.
        for mark in ['\u{feff}', '\u{1a}'] {
            if self.piece.contains(mark) {
                self.piece = self.piece.replace(mark, "");
            }
        }
        let ends_in_return = self.piece.ends_with('\r');
        if std::mem::replace(&mut self.is_after_return, ends_in_return)
            && self.piece.starts_with('\n')
        {
            self.piece.remove(0);
        }
        if self.piece.contains('\r') {
            self.piece = self.piece.replace("\r\n", "\n").replace('\r', "\n");
        }
    }
}

/// Splits off the valid UTF-8 that follows the first ASCII byte, where no letter is half read.
fn around_valid(bytes: &[u8]) -> (&[u8], &str, &[u8]) {
    let (head, rest) = bytes.split_at(bytes.iter().position(u8::is_ascii).map_or(0, |at| at + 1));
    let valid = match std::str::from_utf8(rest) {
        _ if head.is_empty() => "",
        Ok(all) => all,
        Err(fault) => std::str::from_utf8(&rest[..fault.valid_up_to()]).unwrap_or_default(),
    };
    (head, valid, &rest[valid.len()..])
}

/// UTF-16 shows by its byte-order mark, or by the zero in its first letter.
fn unicode_form(start: &[u8]) -> Result<&'static Encoding, &'static str> {
    match start {
        [b'P', b'K', 3, 4, ..] | [0xD0, 0xCF, 0x11, 0xE0, ..] => {
            Err("it is a workbook or an archive; save the sheet as CSV")
        }
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => Err("it is in UTF-32; save it as UTF-8"),
        [0xFF, 0xFE, ..] | [1..=0xFF, 0, ..] => Ok(UTF_16LE),
        [0xFE, 0xFF, ..] | [0, 1..=0xFF, ..] => Ok(UTF_16BE),
        _ => Ok(UTF_8),
    }
}

/// The legacy encoding in which the cells that are not ASCII read most like some language.
fn code_page(bytes: &[u8]) -> &'static Encoding {
    let is_symbol = |byte: &u8| byte.is_ascii() || WESTERN_SYMBOLS.contains(byte);
    let is_paired = |pair: &[u8]| !pair[0].is_ascii() && !pair[1].is_ascii();
    let is_telling = |cell: &&[u8]| !cell.iter().all(is_symbol) || cell.windows(2).any(is_paired);
    let cells = bytes.split(|byte| b"\n\r\t,;\"".contains(byte)).filter(is_telling);
    let words: Vec<u8> =
        cells.flat_map(|cell| cell.iter().chain(b" ")).copied().take(TELLING_BYTES).collect();
    if words.is_empty() {
        return WINDOWS_1252;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&words, false);
    match detector.guess(None, Utf8Detection::Deny) {
        guess if guess == EUC_KR && is_unlike_korean(&guess.decode(&words).0) => GBK,
        guess => guess,
    }
}

/// The commonest Chinese letters have the bytes of Korean syllables, and a few words do not tell the
/// detector which are meant. Most syllables have a doubled first consonant or an unusual last one,
/// but few of those in real words do.
fn is_unlike_korean(text: &str) -> bool {
    let syllables =
        text.chars().filter(|c| ('가'..='힣').contains(c)).map(|c| c as u32 - '가' as u32);
    // Unicode orders them by 19 first consonants, 21 vowels and 28 endings.
    let is_rare = |index: &u32| {
        [1, 4, 8, 10, 13].contains(&(index / (21 * 28)))
            || ![0, 1, 4, 8, 16, 17, 21].contains(&(index % 28))
    };
    3 * syllables.clone().filter(is_rare).count() > syllables.count()
}

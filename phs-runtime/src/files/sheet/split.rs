//! From text to rows, a piece at a time.

use csv_core::{ReadRecordResult, Reader, ReaderBuilder};

use super::cells::{Cells, Row};
use crate::files::text::PIECE_MIB;

/// Twice what the states, controls and costates of the largest result need.
const MAX_COLUMNS: usize = 1 << 17;
/// No sheet within the limit of cells has more, unless most are blank.
const MAX_LINES: usize = 25_000_000;
/// A spreadsheet may pad a million rows with empty cells, which take time though no memory.
const MAX_FIELDS: usize = 100_000_000;

/// A space as the separator stands for any run of spaces.
pub(super) struct Splitter {
    reader: Reader,
    separator: u8,
    /// The record so far, in the first `length` bytes and `width` ends. Both grow at need.
    record: Vec<u8>,
    ends: Vec<usize>,
    length: usize,
    width: usize,
    quotation_marks: usize,
    /// Of all the records before.
    fields: usize,
    /// The record's first line, or `None` between records.
    line: Option<usize>,
}

impl Splitter {
    pub fn new(separator: u8) -> Self {
        Self {
            reader: ReaderBuilder::new().delimiter(separator).build(),
            separator,
            record: vec![0; 256],
            ends: vec![0; 16],
            length: 0,
            width: 0,
            quotation_marks: 0,
            fields: 0,
            line: None,
        }
    }

    /// Takes text from `input` until a record is whole, and says whether one is. No input at all
    /// means that the file has ended.
    pub fn take(&mut self, input: &mut &[u8]) -> Result<bool, String> {
        let is_end = input.is_empty();
        if self.line.is_none() {
            let blank = input.iter().take_while(|&&byte| byte == b'\n').count();
            self.reader.set_line(self.reader.line() + blank as u64);
            *input = &input[blank..];
            self.fields += self.width;
            (self.length, self.width, self.quotation_marks) = (0, 0, 0);
        }
        if self.reader.line() as usize > MAX_LINES {
            return Err(format!("it has more than the limit of {MAX_LINES} lines"));
        }
        if self.fields > MAX_FIELDS {
            return Err(format!("it has more than the limit of {MAX_FIELDS} separators"));
        }
        while is_end || !input.is_empty() {
            let line = *self.line.get_or_insert(self.reader.line() as usize);
            let (record, ends) = (&mut self.record[self.length..], &mut self.ends[self.width..]);
            let (result, read, length, width) = self.reader.read_record(input, record, ends);
            self.quotation_marks += input[..read].iter().filter(|&&byte| byte == b'"').count();
            (*input, self.length, self.width) =
                (&input[read..], self.length + length, self.width + width);
            let fault = match result {
                ReadRecordResult::InputEmpty => continue,
                ReadRecordResult::End => break,
                ReadRecordResult::OutputFull if self.length < PIECE_MIB << 20 => {
                    self.record.resize(2 * self.length, 0);
                    continue;
                }
                ReadRecordResult::OutputEndsFull if self.width < MAX_COLUMNS => {
                    self.ends.resize(2 * self.width, 0);
                    continue;
                }
                _ if self.has_open_quotation() => "a quotation mark is never closed",
                ReadRecordResult::Record => return Ok(true),
                ReadRecordResult::OutputFull => {
                    &format!("it is longer than the limit of {PIECE_MIB} MiB")
                }
                ReadRecordResult::OutputEndsFull => {
                    &format!("it has more than the limit of {MAX_COLUMNS} cells")
                }
            };
            return Err(format!("line {line}: {fault}"));
        }
        Ok(false)
    }

    fn has_open_quotation(&self) -> bool {
        self.quotation_marks % 2 == 1 && self.record[..self.length].contains(&b'\n')
    }

    /// Adds the whole record to `cells`, unless it is blank.
    pub fn store<'a>(&mut self, cells: &'a mut Cells) -> Option<Row<'a>> {
        let line = self.line.take()?;
        // Only ASCII has been taken out of the text.
        let record = std::str::from_utf8(&self.record[..self.length]).ok()?;
        let mut start = 0;
        let fields = self.ends[..self.width]
            .iter()
            .map(|&end| &record[std::mem::replace(&mut start, end)..end]);
        if self.separator != b' ' {
            return cells.push(line, fields.map(trimmed));
        }
        let mut fields = fields.filter(|field| !field.is_empty()).map(trimmed).peekable();
        let remark = fields.next_if_eq(&"#").map(|_| format!("# {}", fields.next().unwrap_or("")));
        cells.push(line, remark.as_deref().into_iter().chain(fields.map(|field| -> &str { field })))
    }
}

/// The reader leaves the quotation marks on a cell that starts with a space.
fn trimmed(cell: &str) -> &str {
    let cell = cell.trim_matches(|c: char| c.is_whitespace() || c == '\u{200b}');
    cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).map_or(cell, str::trim)
}

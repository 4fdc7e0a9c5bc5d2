//! Splits a spreadsheet's text into cells, and reads their numbers.

use crate::model::tidy;

pub(super) struct Row {
    /// Counted from 1.
    pub line: usize,
    pub cells: Vec<String>,
}

/// The rows that are neither blank nor comments.
pub(super) struct Table {
    pub rows: Vec<Row>,
    pub delimiter: u8,
}

/// A cell's number, and how it was written.
#[derive(Clone, Copy)]
pub(super) struct Number {
    pub value: f64,
    /// A point or a comma, if it has one.
    pub mark: Option<char>,
    /// What follows it, such as `°`.
    pub unit: &'static str,
}

/// Reads a cell with a decimal point or comma, and perhaps a unit.
pub(super) fn number(cell: &str) -> Option<Number> {
    let lower = cell.trim_start_matches('\'').to_lowercase();
    let suffixed = |unit: &'static str| Some((lower.strip_suffix(unit)?.trim_end(), unit));
    let (text, unit) = ["°", "º", "deg", "rad", "hz"].into_iter().find_map(suffixed).unwrap_or((&lower, ""));
    // A comma at the end parts two columns.
    let value =
        text.replacen(',', ".", 1).parse().ok().filter(|value: &f64| value.is_finite() && !text.ends_with(','))?;
    Some(Number { value, mark: text.chars().find(|c| matches!(c, '.' | ',')), unit })
}

impl Row {
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    /// How many of its cells are numbers.
    pub fn numbers(&self) -> usize {
        self.cells.iter().filter(|cell| number(cell).is_some()).count()
    }
}

impl Table {
    /// Takes the first delimiter that gives rows of two numbers at least 90% as often as the best one does. A comma is
    /// tried last, as it may be a decimal mark.
    pub fn split(text: &str) -> Result<Self, String> {
        let text = tidy(text);
        let score = |table: &Self| table.rows.iter().filter(|row| row.numbers() >= 2).count();
        let tables = [b'\t', b';', b'|', b' ', b','].map(|delimiter| Self::at(&text, delimiter));
        let most = tables.iter().map(score).max().unwrap_or(0);
        let best = tables.into_iter().find(|table| most > 0 && 10 * score(table) >= 9 * most);
        best.ok_or_else(|| "no row has two numbers; a profile needs a column of angles and a column of rates".into())
    }

    fn at(text: &str, delimiter: u8) -> Self {
        let mut rows: Vec<Row> = Vec::new();
        let mut parser = csv::ReaderBuilder::new();
        let mut parser = parser.delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes());
        let (mut record, mut line, mut counted) = (csv::StringRecord::new(), 1, 0);
        // Reading valid text from memory cannot fail.
        while parser.read_record(&mut record).unwrap_or(false) {
            // The parser's position is before any blank lines that precede a record, so lines are counted here.
            let before = record.position().map_or(counted, |position| position.byte() as usize);
            let start = text.len() - text[before..].trim_start_matches('\n').len();
            (line, counted) = (line + text[counted..start].matches('\n').count(), start);
            let cells = record.iter().map(|cell| cell.trim().trim_matches('"').trim().to_owned());
            let cells: Vec<String> = cells.filter(|cell| delimiter != b' ' || !cell.is_empty()).collect();
            if cells.iter().any(|cell| !cell.is_empty()) {
                rows.push(Row { line, cells });
            }
        }
        // A comment above the data may be the row of headings, as NumPy writes it.
        let first = rows.iter().position(|row| row.numbers() >= 2 && !row.cell(0).starts_with('#')).unwrap_or(0);
        let mut count = 0;
        rows.retain_mut(|row| {
            count += 1;
            if !row.cell(0).starts_with('#') {
                return true;
            }
            row.cells[0] = row.cells[0].trim_start_matches(['#', ' ']).into();
            row.cells.retain(|cell| delimiter != b' ' || !cell.is_empty());
            count <= first && row.numbers() < 2
        });
        Self { rows, delimiter }
    }
}

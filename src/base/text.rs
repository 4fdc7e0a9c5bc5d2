//! Plain text for a terminal: rounded numbers and aligned columns.

use std::fmt::{self, Display, Formatter};

/// One line of text without the control codes that steer a terminal or reverse the direction of writing.
pub(crate) fn printable(text: &str) -> String {
    let replace = |c: char| match c {
        _ if c.is_whitespace() => ' ',
        '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => '\u{fffd}',
        _ if c.is_control() => '\u{fffd}',
        _ => c,
    };
    text.chars().map(replace).collect()
}

/// The nearest number with at most `digits` significant digits.
pub(crate) fn round_to(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits.saturating_sub(1)).parse().unwrap_or(value)
}

/// `value` to at most `digits` significant digits.
pub(crate) fn significant(value: f64, digits: usize) -> String {
    // Adding zero turns -0 into 0.
    print_number(round_to(value, digits) + 0.0)
}

/// "1 branch", "2 branches".
pub(crate) fn counted(count: usize, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}

/// Columns of equal length under their headings. A column with nothing in it is left out.
#[derive(Default)]
pub(crate) struct Table {
    columns: Vec<Vec<String>>,
}

impl Table {
    /// Adds a column that is flush left.
    pub fn words(&mut self, heading: &str, cells: impl IntoIterator<Item = impl Display>) {
        // Generic code is compiled once for each caller, so the work is kept in functions that are not generic.
        let mut texts = Vec::new();
        for cell in cells {
            push_printable(&mut texts, &cell);
        }
        self.add_words(heading, texts);
    }

    fn add_words(&mut self, heading: &str, cells: Vec<String>) {
        if cells.iter().any(|cell| !cell.is_empty()) {
            self.columns.push(std::iter::once(printable(heading)).chain(cells).collect());
        }
    }

    /// Adds a column with its decimal points in line.
    pub fn numbers(&mut self, heading: &str, digits: usize, values: impl IntoIterator<Item = Option<f64>>) {
        let mut cells = Vec::new();
        for value in values {
            push_number(&mut cells, value, digits);
        }
        self.add_numbers(heading, &cells);
    }

    fn add_numbers(&mut self, heading: &str, cells: &[String]) {
        let whole = |cell: &str| cell.find(['.', 'e']).unwrap_or(cell.len());
        let widest = cells.iter().map(|cell| whole(cell)).max().unwrap_or(0);
        let indent = |cell: &String| if cell.is_empty() { 0 } else { widest - whole(cell) };
        self.words(heading, cells.iter().map(|cell| " ".repeat(indent(cell)) + cell));
    }
}

#[inline(never)]
fn push_printable(cells: &mut Vec<String>, cell: &dyn Display) {
    cells.push(printable(&cell.to_string()));
}

#[inline(never)]
fn push_number(cells: &mut Vec<String>, value: Option<f64>, digits: usize) {
    cells.push(value.map_or_else(String::new, |value| significant(value, digits)));
}

impl Display for Table {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        // One very long cell overflows its column, and does not widen every row.
        const WIDEST: usize = 64;
        let width = |column: &Vec<String>| column.iter().map(|cell| cell.chars().count()).max().unwrap_or(0);
        let widths: Vec<usize> = self.columns.iter().map(|column| width(column).min(WIDEST)).collect();
        for row in 0..self.columns.iter().map(Vec::len).max().unwrap_or(0) {
            let cells = self.columns.iter().map(|column| column.get(row).map_or("", String::as_str));
            let line: String = cells.zip(&widths).map(|(cell, &width)| format!("  {cell:width$}")).collect();
            writeln!(f, "{}", line.trim_end())?;
        }
        Ok(())
    }
}

/// The shortest text that reads back as `value`.
pub(crate) fn print_number(value: f64) -> String {
    if value == 0.0 || (1e-5..1e9).contains(&value.abs()) { format!("{value}") } else { format!("{value:e}") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_line_up_and_empty_columns_vanish() {
        let mut table = Table::default();
        table.numbers("x", 4, [Some(-100.478), None, Some(-0.0), Some(1.23456e-9)]);
        table.words("note", ["", "", "", ""]);
        table.words("name", ["a", "b", "\x1b[2J", "d\ne"]);
        let lines = [
            "  x            name",
            "  -100.5       a",
            "               b",
            "     0         \u{fffd}[2J",
            "     1.235e-9  d e",
        ];
        assert_eq!(table.to_string().lines().collect::<Vec<_>>(), lines);
    }
}

//! CSV in which names stay text when a spreadsheet opens it.

use std::fmt::Display;
use std::io::{self, Write};

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use super::Present;
use crate::base::text::{print_number, printable};

pub(super) struct Sheet<'a> {
    writer: csv::Writer<&'a mut dyn Write>,
}

pub(super) fn write(result: &dyn Present, out: &mut dyn Write) -> io::Result<()> {
    let mut sheet = Sheet { writer: csv::Writer::from_writer(out) };
    result.fill(&mut sheet)?;
    sheet.writer.flush()
}

impl Sheet<'_> {
    /// Writes the first row. A repeated heading gains an underscore, since a model may call a state `stable`.
    pub fn headings(&mut self, headings: impl IntoIterator<Item = impl Into<String>>) -> io::Result<()> {
        let mut used = FxHashSet::default();
        for heading in headings {
            let mut heading = heading.into();
            while !used.insert(heading.clone()) {
                heading.push('_');
            }
            self.text(heading)?;
        }
        self.end_row()
    }

    pub fn text(&mut self, text: impl Display) -> io::Result<()> {
        self.write_text(&text)
    }

    /// Apart from its generic caller, so that it is compiled once. So is `write_number`.
    #[inline(never)]
    fn write_text(&mut self, text: &dyn Display) -> io::Result<()> {
        let mut text = printable(&text.to_string());
        if text.trim_start().starts_with(['=', '+', '-', '@']) {
            text.insert(0, '\'');
        }
        // Spreadsheets in many locales split at a semicolon, and a formula could start after one.
        Ok(self.writer.write_field(text.replace(';', ","))?)
    }

    /// Writes every digit, or an empty cell.
    pub fn numbers(&mut self, values: impl IntoIterator<Item = Option<f64>>) -> io::Result<()> {
        for value in values {
            self.write_number(value)?;
        }
        Ok(())
    }

    #[inline(never)]
    fn write_number(&mut self, value: Option<f64>) -> io::Result<()> {
        Ok(self.writer.write_field(value.map(print_number).unwrap_or_default())?)
    }

    /// Writes a whole sheet: one variable, and series along it.
    pub fn columns(&mut self, name: &str, x: &[f64], series: &IndexMap<String, Vec<Option<f64>>>) -> io::Result<()> {
        self.headings([name].into_iter().chain(series.keys().map(String::as_str)))?;
        for (row, x) in x.iter().enumerate() {
            self.numbers([Some(*x)].into_iter().chain(series.values().map(|values| *values.get(row)?)))?;
            self.end_row()?;
        }
        Ok(())
    }

    pub fn end_row(&mut self) -> io::Result<()> {
        Ok(self.writer.write_record(None::<&[u8]>)?)
    }
}

//! Splits a formula into tokens.

use super::Fault;
use super::ast::Infix;
use crate::base::error::clipped;
use crate::base::limits;

/// The two formula languages differ in precedence and in a few forms.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Dialect {
    Native,
    Xpp,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Token<'a> {
    Number(f64),
    Name(&'a str),
    Infix(Infix),
    /// One of `( ) [ ] , ' = !`.
    Mark(char),
    DotDot,
    End,
}

impl Token<'_> {
    pub fn describe(&self) -> String {
        match self {
            Token::Number(value) => format!("the number {}", crate::base::text::print_number(*value)),
            Token::Name(name) => format!("`{}`", clipped(name)),
            Token::Infix(infix) => format!("`{}`", infix.symbol()),
            Token::Mark(mark) => format!("`{mark}`"),
            Token::DotDot => "`..`".into(),
            Token::End => "the end of the formula".into(),
        }
    }
}

fn starts_name(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

fn continues_name(c: char) -> bool {
    starts_name(c) || c.is_ascii_digit()
}

/// Whether `text` can name a state, parameter, quantity or function.
pub(crate) fn is_name(text: &str) -> bool {
    text.starts_with(starts_name) && text.len() <= limits::NAME_BYTES && text.chars().all(continues_name)
}

/// Says why `text` is not a name.
pub(crate) fn not_a_name(text: &str) -> String {
    match text.len() {
        0 => "a name is missing".into(),
        1..=limits::NAME_BYTES => {
            format!("`{}` is not a name: use a letter, then letters, digits and _", clipped(text))
        }
        _ => format!("this name is longer than the limit of {} bytes", limits::NAME_BYTES),
    }
}

/// Longer spellings come first. The non-ASCII ones arrive in formulas pasted from papers.
const OPERATORS: &[(&str, Infix)] = &[
    ("**", Infix::Power),
    ("<=", Infix::LessOrEqual),
    (">=", Infix::GreaterOrEqual),
    ("==", Infix::Equal),
    ("!=", Infix::NotEqual),
    ("&&", Infix::And),
    ("||", Infix::Or),
    ("+", Infix::Add),
    ("-", Infix::Subtract),
    ("*", Infix::Multiply),
    ("/", Infix::Divide),
    ("^", Infix::Power),
    ("<", Infix::Less),
    (">", Infix::Greater),
    ("&", Infix::And),
    ("|", Infix::Or),
    ("−", Infix::Subtract),
    ("–", Infix::Subtract),
    ("—", Infix::Subtract),
    ("×", Infix::Multiply),
    ("·", Infix::Multiply),
    ("⋅", Infix::Multiply),
    ("∗", Infix::Multiply),
    ("÷", Infix::Divide),
    ("≤", Infix::LessOrEqual),
    ("≥", Infix::GreaterOrEqual),
    ("≠", Infix::NotEqual),
];

/// The token at or after `start`, with the offsets of its two ends.
pub(super) fn next_token(text: &str, start: usize) -> Result<(Token<'_>, usize, usize), Fault> {
    let rest = text[start..].trim_start();
    let at = text.len() - rest.len();
    let Some(first) = rest.chars().next() else {
        return Ok((Token::End, text.trim_end().len(), text.len()));
    };
    let (token, length) = if rest.starts_with("..") {
        (Token::DotDot, 2)
    } else if first.is_ascii_digit() || first == '.' {
        let length = number_length(rest.as_bytes());
        match rest[..length].parse::<f64>() {
            Ok(value) if value.is_finite() => (Token::Number(value), length),
            Ok(_) => return Err(Fault::new(at, "this number is too large")),
            Err(_) => return Err(Fault::new(at, "a `.` belongs in a number, as in 0.5")),
        }
    } else if starts_name(first) {
        let length = rest.find(|c| !continues_name(c)).unwrap_or(rest.len());
        if length > limits::NAME_BYTES {
            return Err(Fault::new(at, not_a_name(&rest[..length])));
        }
        (Token::Name(&rest[..length]), length)
    } else if let Some((symbol, infix)) = OPERATORS.iter().find(|(symbol, _)| rest.starts_with(symbol)) {
        (Token::Infix(*infix), symbol.len())
    } else if "()[],'=!".contains(first) {
        (Token::Mark(first), 1)
    } else if "’′´".contains(first) {
        (Token::Mark('\''), first.len_utf8())
    } else {
        return Err(Fault::new(at, stray_character(first)));
    };
    Ok((token, at, at + length))
}

/// The length of the unsigned number that `bytes` start with.
pub(crate) fn number_length(bytes: &[u8]) -> usize {
    let digits = |from: usize| from + bytes[from..].iter().take_while(|b| b.is_ascii_digit()).count();
    let mut end = digits(0);
    if bytes.get(end) == Some(&b'.') && bytes.get(end + 1) != Some(&b'.') {
        end = digits(end + 1);
    }
    if matches!(bytes.get(end), Some(b'e' | b'E')) {
        let exponent = end + 1 + usize::from(matches!(bytes.get(end + 1), Some(b'+' | b'-')));
        if bytes.get(exponent).is_some_and(u8::is_ascii_digit) {
            end = digits(exponent);
        }
    }
    end
}

fn stray_character(c: char) -> String {
    let advice = match c {
        '²' | '³' | '¹' | '⁰' | '⁴'..='⁻' => "; write a power as x^2",
        '₀'..='₉' => "; write a subscript as a plain digit",
        '√' => "; write sqrt(x)",
        '%' => "; write mod(a, b)",
        '{' | '}' => "; group with round brackets",
        '\u{fffd}' => "; the file was damaged by a change of encoding",
        _ => "",
    };
    format!("the character `{}` (U+{:04X}) has no meaning in a formula{advice}", c.escape_debug(), u32::from(c))
}

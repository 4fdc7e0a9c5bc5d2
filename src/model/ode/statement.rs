//! Classifies a line of an XPPAUT `.ode` file by its first word and the character after it, without parsing the rest.

use super::refusals::Feature;

/// The strings are slices of the line: what follows the keyword or sign, unless a variant says otherwise.
pub(super) enum Statement<'a> {
    Comment,
    /// A line that starts or ends a block of array equations, `%[1..n]` to `%`.
    Block,
    /// `@ name=value`: settings of XPPAUT.
    Options(&'a str),
    Parameters(&'a str),
    /// `number`: named constants.
    Numbers(&'a str),
    Initials(&'a str),
    /// `wiener`: sources of white noise.
    Wiener(&'a str),
    /// `aux`: a quantity that is only output.
    Aux(&'a str),
    /// `!name=formula`, without the `!`.
    Derived(&'a str),
    /// The whole line of an equation, a fixed quantity, a function or `x(0)=`.
    Assignment(&'a str),
    /// `global`: an event.
    Event(&'a str),
    Table(&'a str),
    /// Boundary conditions, sets and output columns leave the vector field alone.
    Irrelevant,
    /// `options`, which names a file of settings.
    OptionsFile,
    Unsupported(Feature),
    /// Any command that starts with v, which XPPAUT takes for an integral equation. It holds the word, for messages.
    Volterra(&'a str),
    /// Any command that starts with d, which ends the file. It holds the word too.
    Done(&'a str),
    Unknown,
}

/// The apostrophe, and what word processors make of it.
pub(super) const PRIMES: [char; 4] = ['\'', '’', '′', '´'];

impl<'a> Statement<'a> {
    pub fn of(line: &'a str) -> Self {
        let line = line.trim();
        match line.chars().next() {
            Some('#') if is_include(line) => return Self::Unsupported(Feature::Include),
            None | Some('#' | '"') => return Self::Comment,
            Some('%') => return Self::Block,
            Some('@') => return Self::Options(&line[1..]),
            Some('!') => return Self::Derived(&line[1..]),
            Some(_) => {}
        }
        let (word, rest) = line.split_at(word_length(line));
        let following = rest.trim_start();
        let is_spaced = following.len() < rest.len();
        // `b (x-1)` is a boundary condition, and `f (x) = 1` a function.
        let continues_left_side = following.starts_with(['(', '/']) && (!is_spaced || following.contains('='));
        if word.is_empty() && !rest.contains('=') {
            Self::Unknown
        } else if word == "0" && following.starts_with('=') {
            Self::Unsupported(Feature::Constraint)
        } else if following.starts_with('=') || following.starts_with(PRIMES) || continues_left_side {
            Self::Assignment(line)
        } else {
            Self::command(word, following)
        }
    }

    /// XPPAUT knows a command by its first letters.
    fn command(word: &'a str, rest: &'a str) -> Self {
        match word.to_ascii_lowercase().as_bytes() {
            [b'd', ..] => Self::Done(word),
            _ if rest.is_empty() => Self::Unknown,
            b"phsol" | b"mksol" | b"addtosol" | b"tracksol" => Self::Unsupported(Feature::PhTools),
            [b'p', ..] => Self::Parameters(rest),
            [b'n', ..] => Self::Numbers(rest),
            [b'i', ..] => Self::Initials(rest),
            [b'w', ..] => Self::Wiener(rest),
            [b'a', b'u', ..] => Self::Aux(rest),
            [b'b', ..] | [b'o', b'n', ..] | [b's', b'e', ..] => Self::Irrelevant,
            [b'o', ..] => Self::OptionsFile,
            [b'g', ..] => Self::Event(rest),
            [b'm', b'a', ..] => Self::Unsupported(Feature::Markov),
            [b't', b'a', ..] => Self::Table(rest),
            [b'v', ..] => Self::Volterra(word),
            [b's', b'o', ..] => Self::Unsupported(Feature::Constraint),
            [b's', b'p', b'e', b'c', b'i', b'a', ..] | b"sp" | b"spe" | b"spec" => Self::Unsupported(Feature::Network),
            [b'e', b'x', ..] => Self::Unsupported(Feature::Export),
            _ => Self::Unknown,
        }
    }
}

/// Tells `#include gates.inc` from the comment `#include the leak current`: only one word follows, before any comment.
fn is_include(line: &str) -> bool {
    let mut words = line.split_whitespace();
    words.next() == Some("#include") && words.take_while(|word| !word.starts_with('#')).take(2).count() == 1
}

/// The length of the first word, with any array brackets in it.
fn word_length(line: &str) -> usize {
    let mut in_brackets = false;
    let ends_word = |c: char| {
        in_brackets = c == '[' || (in_brackets && c != ']');
        c == '=' || (!in_brackets && (c.is_whitespace() || "/(".contains(c) || PRIMES.contains(&c)))
    };
    line.find(ends_word).unwrap_or(line.len())
}

//! Greek letters, subscripts and superscripts in a figure's text.
//!
//! A lowered or raised character is held as one character of a private use plane. Text can then be wrapped and shortened
//! anywhere, as a plain string.

use serde::Serialize;

const LOWERED: u32 = 0xf_0000;
const RAISED: u32 = 0x10_0000;
const LOWERED_DIGITS: [char; 10] = ['₀', '₁', '₂', '₃', '₄', '₅', '₆', '₇', '₈', '₉'];

/// The capitals that look like Latin ones are left out, as they are in TeX.
#[rustfmt::skip]
const GREEK: [(&str, char); 33] = [
    ("alpha", 'α'), ("beta", 'β'), ("gamma", 'γ'), ("delta", 'δ'), ("epsilon", 'ε'), ("zeta", 'ζ'), ("eta", 'η'),
    ("theta", 'θ'), ("iota", 'ι'), ("kappa", 'κ'), ("lambda", 'λ'), ("mu", 'μ'), ("nu", 'ν'), ("xi", 'ξ'), ("pi", 'π'),
    ("rho", 'ρ'), ("sigma", 'σ'), ("tau", 'τ'), ("upsilon", 'υ'), ("phi", 'φ'), ("chi", 'χ'), ("psi", 'ψ'), ("omega", 'ω'),
    ("Gamma", 'Γ'), ("Delta", 'Δ'), ("Theta", 'Θ'), ("Lambda", 'Λ'), ("Xi", 'Ξ'), ("Pi", 'Π'), ("Sigma", 'Σ'), ("Phi", 'Φ'),
    ("Psi", 'Ψ'), ("Omega", 'Ω'),
];
#[rustfmt::skip]
const SIGNS: [(&str, char); 12] = [
    ("varepsilon", 'ε'), ("varphi", 'φ'), ("infty", '∞'), ("times", '×'), ("cdot", '·'), ("pm", '±'), ("degree", '°'),
    ("leq", '≤'), ("geq", '≥'), ("approx", '≈'), ("langle", '⟨'), ("rangle", '⟩'),
];
/// As a model's names, these more often mean the inhibitory x or P.
const AMBIGUOUS: [&str; 3] = ["xi", "Xi", "Pi"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Level {
    Base,
    Sub,
    Super,
}

impl Level {
    /// The size of its letters, as a share of the font's.
    pub fn scale(self) -> f64 {
        if self == Self::Base { 1.0 } else { 0.72 }
    }

    /// How far its baseline is raised, in the same unit.
    pub fn rise(self) -> f64 {
        match self {
            Self::Base => 0.0,
            Self::Sub => -0.18,
            Self::Super => 0.38,
        }
    }

    fn set(self, text: &str) -> String {
        // Unicode's own digits stay plain text wherever the figure goes.
        if self == Self::Sub && text.bytes().all(|byte| byte.is_ascii_digit()) {
            return text.bytes().map(|digit| LOWERED_DIGITS[usize::from(digit - b'0')]).collect();
        }
        let plane = match self {
            Self::Base => return text.into(),
            Self::Sub => LOWERED,
            Self::Super => RAISED,
        };
        let moved = |c: char| char::from_u32(plane + u32::from(c)).filter(|_| c < '\u{fffe}').unwrap_or(c);
        text.chars().map(|c| moved(if c == '-' { '−' } else { c })).collect()
    }
}

/// The character that `c` stands for, and its level.
pub(super) fn decode(c: char) -> (char, Level) {
    let (plane, level) = match u32::from(c) {
        RAISED.. => (RAISED, Level::Super),
        LOWERED.. => (LOWERED, Level::Sub),
        _ => return (c, Level::Base),
    };
    (char::from_u32(u32::from(c) - plane).unwrap_or('\u{fffd}'), level)
}

/// The stretches of a text that keep one level.
pub(super) fn runs(text: &str) -> Vec<(Level, String)> {
    let mut runs: Vec<(Level, String)> = Vec::new();
    for (c, level) in text.chars().map(decode) {
        match runs.last_mut() {
            Some((last, run)) if *last == level => run.push(c),
            _ => runs.push((level, c.into())),
        }
    }
    runs
}

/// Sets the names in a text that a result has worded: mu0 as μ₀, and tau_e and g_L with subscripts.
pub(super) fn names(text: &str) -> String {
    let (mut set, mut rest) = (String::new(), text);
    while let Some(first) = rest.chars().next() {
        let end = rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len());
        let (word, after) = rest.split_at(end.max(first.len_utf8()));
        set += name(word).as_deref().unwrap_or(word);
        rest = after;
    }
    set
}

fn name(word: &str) -> Option<String> {
    let greek = |text: &str| {
        let mut letters = GREEK.iter().filter(|(name, _)| !AMBIGUOUS.contains(name));
        letters.find(|(name, _)| text.starts_with(name)).map(|(name, letter)| (*letter, name.len()))
    };
    let letter = word.chars().next().filter(|c| c.is_alphabetic()).map(|c| (c, c.len_utf8()));
    let (base, length) = greek(word).or(letter)?;
    let rest = &word[length..];
    // A longer tail is more likely a word, as in gammaRhythm.
    let is_index = rest.bytes().all(|byte| byte.is_ascii_digit())
        || rest.starts_with(char::is_uppercase) && (rest.len() <= 2 || !rest.contains(char::is_lowercase));
    let index = match rest.strip_prefix('_') {
        Some(index) if !index.is_empty() && !index.contains('_') => index,
        None if is_index && greek(word).is_some() && !rest.contains('_') => rest,
        _ => return None,
    };
    let index =
        greek(index).filter(|(_, length)| *length == index.len()).map_or(index.into(), |(c, _)| String::from(c));
    Some(format!("{base}{}", Level::Sub.set(&index)))
}

/// Sets a text that the user has written, with TeX's `\mu`, `_{...}` and `^{...}`. Anything else stays as it is.
pub(crate) fn label(text: &str) -> String {
    let parts: Vec<&str> = text.split('$').collect();
    let is_formula = |part: &&str| part.contains(['\\', '_', '^']) || part.chars().count() == 1;
    if parts.len() % 2 == 1 && !text.contains("\\$") && parts.iter().skip(1).step_by(2).all(is_formula) {
        return parts.iter().enumerate().map(|(place, part)| marked_up(part, place % 2 == 1)).collect();
    }
    marked_up(text, false)
}

fn marked_up(text: &str, is_formula: bool) -> String {
    let (mut set, mut rest) = (String::new(), text);
    while let Some(first) = rest.chars().next() {
        let after = &rest[first.len_utf8()..];
        let taken = match first {
            '\\' => command(after, is_formula),
            '_' | '^' => {
                let level = if first == '_' { Level::Sub } else { Level::Super };
                script(&set, after, level, is_formula).map(|(own, rest)| (level.set(&marked_up(own, is_formula)), rest))
            }
            _ => None,
        };
        let (piece, next) = taken.unwrap_or((first.into(), after));
        set += &piece;
        rest = next;
    }
    set
}

/// What a backslash and the start of `text` stand for, and the rest.
fn command(text: &str, is_formula: bool) -> Option<(String, &str)> {
    if let Some(rest) = text.strip_prefix(['\\', '_', '^', '$', '{', '}']) {
        return Some((text[..1].into(), rest));
    }
    let (word, rest) = text.split_at(text.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(text.len()));
    if matches!(word, "mathrm" | "mathit" | "text") {
        return braced(rest).map(|(inner, rest)| (marked_up(inner, is_formula), rest));
    }
    let (_, sign) = GREEK.iter().chain(&SIGNS).find(|(name, _)| *name == word)?;
    Some((sign.to_string(), rest.strip_prefix("{}").unwrap_or(rest)))
}

/// The subscript or superscript at the start of `text`, and the rest. Outside a formula and without braces, a subscript
/// must follow a lone or Greek letter, so that a name such as two_population is kept.
fn script<'a>(before: &str, text: &'a str, level: Level, is_formula: bool) -> Option<(&'a str, &'a str)> {
    if text.starts_with('{') {
        return braced(text);
    }
    let word = before.chars().rev().take_while(|c| c.is_alphanumeric() || *c == '_').count();
    let sign = usize::from(text.starts_with('\\') || level == Level::Super && text.starts_with(['-', '+']));
    let is_part =
        |c: char| if level == Level::Sub || text.starts_with('\\') { c.is_alphanumeric() } else { c.is_ascii_digit() };
    let end = match text[sign..].find(|c| !is_part(c)).map_or(text.len(), |end| end + sign) {
        0 if is_formula => text.chars().next()?.len_utf8(),
        end => end,
    };
    let is_symbol = word == 1 || GREEK.iter().any(|(_, letter)| before.ends_with(*letter));
    let is_meant =
        is_formula || if level == Level::Sub { is_symbol && !text[end..].starts_with('_') } else { word > 0 };
    (is_meant && end > 0).then(|| text.split_at(end))
}

fn braced(text: &str) -> Option<(&str, &str)> {
    let (inner, mut depth) = (text.strip_prefix('{')?, 1);
    let end = inner.find(|c| {
        depth += i32::from(c == '{') - i32::from(c == '}');
        depth == 0
    })?;
    Some((&inner[..end], &inner[end + 1..]))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(text: &str) -> String {
        let run = |(level, text)| match level {
            Level::Base => text,
            Level::Sub => format!("[{text}]"),
            Level::Super => format!("<{text}>"),
        };
        runs(text).into_iter().map(run).collect()
    }

    #[test]
    fn names_become_symbols_and_words_stay() {
        let set = names("mu0 (Hz), tau_NMDA = 2, gammaE*nu12, g_sigma, theta, S1, xi, much, two_population, etaFirst");
        assert_eq!(shown(&set), "μ₀ (Hz), τ[NMDA] = 2, γ[E]*ν₁₂, g[σ], θ, S1, xi, much, two_population, etaFirst");
    }

    #[test]
    fn labels_take_tex_and_keep_what_only_looks_like_it() {
        for (written, set) in [
            (r"\mu_0 (\mu{}A/cm^2)", "μ₀ (μA/cm<2>)"),
            (r"$I_{\mathrm{app}}$ in s^-1, g_L", "I[app] in s<−1>, g[L]"),
            (r"[Ca^{2+}]_{i} $x^n$ \Delta\tau_\alpha", "[Ca<2+>][i] x<n> Δτ[α]"),
            (r"a\_b \$ \unknown _{", r"a_b $ \unknown _{"),
        ] {
            assert_eq!(shown(&label(written)), set);
        }
        for plain in ["four_population_b", "mu0", "from $5 to $10", "a_b_c", "x^", "<b>&amp;</b>", "50% {of} it"] {
            assert_eq!(label(plain), plain);
        }
    }
}

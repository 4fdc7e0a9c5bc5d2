//! Prints syntax trees in the native dialect, with only the brackets that they need.

use std::fmt::{self, Display, Formatter};

use super::ast::{Equation, Expr, Infix, Kind, Name, Role, Span};
use crate::base::text::print_number;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Conditional,
    Or,
    And,
    Not,
    Comparison,
    Sum,
    Product,
    Sign,
    Power,
    Operand,
}

impl Infix {
    pub(super) fn symbol(self) -> &'static str {
        match self {
            Infix::Add => "+",
            Infix::Subtract => "-",
            Infix::Multiply => "*",
            Infix::Divide => "/",
            Infix::Power => "^",
            Infix::Less => "<",
            Infix::LessOrEqual => "<=",
            Infix::Greater => ">",
            Infix::GreaterOrEqual => ">=",
            Infix::Equal => "==",
            Infix::NotEqual => "!=",
            Infix::And => "and",
            Infix::Or => "or",
        }
    }

    fn level(self) -> Level {
        match self {
            Infix::Add | Infix::Subtract => Level::Sum,
            Infix::Multiply | Infix::Divide => Level::Product,
            Infix::Power => Level::Power,
            Infix::And => Level::And,
            Infix::Or => Level::Or,
            _ => Level::Comparison,
        }
    }

    /// Whether a left operand of this level needs brackets.
    fn brackets_left(self, left: Level) -> bool {
        left < self.level() || (left == self.level() && matches!(left, Level::Power | Level::Comparison))
    }
}

impl Expr {
    fn level(&self) -> Level {
        match &self.kind {
            Kind::Number(value) if value.is_sign_negative() => Level::Sign,
            Kind::Negate(_) => Level::Sign,
            Kind::Not(_) => Level::Not,
            Kind::If(_) => Level::Conditional,
            Kind::Chain(first, rest) => rest.last().map_or_else(|| first.level(), |(infix, _)| infix.level()),
            _ => Level::Operand,
        }
    }

    fn write(&self, f: &mut Formatter, bracketed: bool) -> fmt::Result {
        if bracketed { write!(f, "({self})") } else { self.fmt(f) }
    }
}

fn write_chain(f: &mut Formatter, first: &Expr, rest: &[(Infix, Expr)]) -> fmt::Result {
    let left_levels = std::iter::once(first.level()).chain(rest.iter().map(|(infix, _)| infix.level()));
    let closes: Vec<bool> = rest.iter().zip(left_levels).map(|((infix, _), left)| infix.brackets_left(left)).collect();
    write!(f, "{}{first}", "(".repeat(closes.iter().filter(|close| **close).count()))?;
    for ((infix, operand), close) in rest.iter().zip(closes) {
        let space = if infix.level() < Level::Product { " " } else { "" };
        write!(f, "{}{space}{}{space}", if close { ")" } else { "" }, infix.symbol())?;
        operand.write(f, operand.level() <= infix.level())?;
    }
    Ok(())
}

impl Display for Expr {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match &self.kind {
            Kind::Number(value) => f.write_str(&print_number(*value)),
            Kind::Name(name) => name.fmt(f),
            Kind::Call(name, arguments) => {
                write!(f, "{name}({})", arguments.iter().map(Expr::to_string).collect::<Vec<_>>().join(", "))
            }
            Kind::Negate(inner) => f.write_str("-").and_then(|()| inner.write(f, inner.level() <= Level::Sign)),
            Kind::Not(inner) => f.write_str("not ").and_then(|()| inner.write(f, inner.level() < Level::Not)),
            Kind::Chain(first, rest) => write_chain(f, first, rest),
            Kind::If(parts) => write!(f, "if {} then {} else {}", parts[0], parts[1], parts[2]),
            Kind::Sum(body, span) => write!(f, "sum({body} for {span})"),
        }
    }
}

impl Display for Name {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match &self.index {
            Some(index) => write!(f, "{}[{index}]", self.stem),
            None => f.write_str(&self.stem),
        }
    }
}

impl Display for Span {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "{} in {}..{}", self.index, self.first, self.last)
    }
}

impl Display for Equation {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match &self.role {
            Role::Derivative => write!(f, "{}' = {}", self.name, self.body)?,
            Role::Quantity => write!(f, "{} = {}", self.name, self.body)?,
            Role::Function(arguments) => write!(f, "{}({}) = {}", self.name, arguments.join(", "), self.body)?,
        }
        self.span.iter().try_for_each(|span| write!(f, " for {span}"))
    }
}

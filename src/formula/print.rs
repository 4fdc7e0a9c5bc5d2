//! Prints syntax trees in the native dialect, with only the brackets that they need.

use std::fmt::{self, Display, Formatter};

use super::ast::{Equation, Expr, ExprKind, Infix, Name, Role, Span};
use crate::base::text::print_number;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Precedence {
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

    fn level(self) -> Precedence {
        match self {
            Infix::Add | Infix::Subtract => Precedence::Sum,
            Infix::Multiply | Infix::Divide => Precedence::Product,
            Infix::Power => Precedence::Power,
            Infix::And => Precedence::And,
            Infix::Or => Precedence::Or,
            _ => Precedence::Comparison,
        }
    }

    /// Whether a left operand of this level needs brackets.
    fn brackets_left(self, left: Precedence) -> bool {
        left < self.level() || (left == self.level() && matches!(left, Precedence::Power | Precedence::Comparison))
    }
}

impl Expr {
    fn level(&self) -> Precedence {
        match &self.kind {
            ExprKind::Number(value) if value.is_sign_negative() => Precedence::Sign,
            ExprKind::Negate(_) => Precedence::Sign,
            ExprKind::Not(_) => Precedence::Not,
            ExprKind::If(_) => Precedence::Conditional,
            ExprKind::Chain(first, rest) => rest.last().map_or_else(|| first.level(), |(infix, _)| infix.level()),
            _ => Precedence::Operand,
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
        let space = if infix.level() < Precedence::Product { " " } else { "" };
        write!(f, "{}{space}{}{space}", if close { ")" } else { "" }, infix.symbol())?;
        operand.write(f, operand.level() <= infix.level())?;
    }
    Ok(())
}

impl Display for Expr {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match &self.kind {
            ExprKind::Number(value) => f.write_str(&print_number(*value)),
            ExprKind::Name(name) => name.fmt(f),
            ExprKind::Call(name, arguments) => {
                write!(f, "{name}({})", arguments.iter().map(Expr::to_string).collect::<Vec<_>>().join(", "))
            }
            ExprKind::Negate(inner) => {
                f.write_str("-").and_then(|()| inner.write(f, inner.level() <= Precedence::Sign))
            }
            ExprKind::Not(inner) => f.write_str("not ").and_then(|()| inner.write(f, inner.level() < Precedence::Not)),
            ExprKind::Chain(first, rest) => write_chain(f, first, rest),
            ExprKind::If(parts) => write!(f, "if {} then {} else {}", parts[0], parts[1], parts[2]),
            ExprKind::Sum(body, span) => write!(f, "sum({body} for {span})"),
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

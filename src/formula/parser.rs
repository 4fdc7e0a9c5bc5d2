//! A recursive-descent parser for both dialects.

use super::Fault;
use super::ast::{Equation, Expr, ExprKind, Infix, Name, Role, Span, XPP_INDEX};
use super::lexer::{Dialect, Token, next_token};
use crate::base::limits;

const COMPARISONS: &[Infix] =
    &[Infix::Less, Infix::LessOrEqual, Infix::Greater, Infix::GreaterOrEqual, Infix::Equal, Infix::NotEqual];

/// Maps an offset in the parsed text to an offset in its file.
type Locate<'a> = &'a dyn Fn(usize) -> usize;

pub(crate) fn parse_formula(text: &str, dialect: Dialect, locate: Locate) -> Result<Expr, Fault> {
    Parser::whole(text, dialect, locate, Parser::formula)
}

/// Parses `x' = ...`, `tau*x' = ...`, `q = ...` or `f(a) = ...`, with an optional `for j in 1..n`.
pub(crate) fn parse_equation(text: &str, locate: Locate) -> Result<Equation, Fault> {
    Parser::whole(text, Dialect::Native, locate, Parser::equation)
}

/// Parses `x`, `x[1..n]` or `x[j in 1..n]`. The index is called `j` unless it is named.
pub(crate) fn parse_family(text: &str, locate: Locate) -> Result<(String, Option<Span>), Fault> {
    Parser::whole(text, Dialect::Native, locate, |parser| {
        let stem = parser.name()?;
        if !parser.accept(Token::Mark('['))? {
            return Ok((stem, None));
        }
        let span = if parser.peek()? == Token::Name("in") { parser.span()? } else { parser.ends("j".into())? };
        parser.expect(Token::Mark(']'))?;
        Ok((stem, Some(span)))
    })
}

/// Parses `j in 1..n`.
pub(crate) fn parse_span(text: &str, locate: Locate) -> Result<Span, Fault> {
    Parser::whole(text, Dialect::Native, locate, Parser::span)
}

struct Parser<'a> {
    text: &'a str,
    dialect: Dialect,
    locate: Locate<'a>,
    token: Token<'a>,
    start: usize,
    end: usize,
    depth: usize,
}

type Parsed<T = Expr> = Result<T, Fault>;

impl<'a> Parser<'a> {
    /// Parses all of `text` by one rule.
    fn whole<T>(
        text: &'a str,
        dialect: Dialect,
        locate: Locate<'a>,
        rule: impl Fn(&mut Self) -> Parsed<T>,
    ) -> Parsed<T> {
        let mut parser = Self { text, dialect, locate, token: Token::End, start: 0, end: 0, depth: 0 };
        parser.advance()?;
        let parsed = rule(&mut parser)?;
        match parser.token {
            Token::End => Ok(parsed),
            Token::Mark(')') => Err(parser.fault("this `)` closes nothing")),
            _ => Err(parser.unexpected("an operator")),
        }
    }

    fn at(&self) -> usize {
        (self.locate)(self.start)
    }

    fn fault(&self, message: impl Into<String>) -> Fault {
        Fault::new(self.at(), message)
    }

    fn unexpected(&self, wanted: &str) -> Fault {
        self.fault(format!("expected {wanted}, found {}", self.token.describe()))
    }

    fn lex(&self) -> Parsed<(Token<'a>, usize, usize)> {
        next_token(self.text, self.end).map_err(|fault| Fault { at: (self.locate)(fault.at), ..fault })
    }

    fn advance(&mut self) -> Parsed<()> {
        (self.token, self.start, self.end) = self.lex()?;
        Ok(())
    }

    fn peek(&self) -> Parsed<Token<'a>> {
        Ok(self.lex()?.0)
    }

    fn accept(&mut self, token: Token) -> Parsed<bool> {
        let found = match (self.token, token) {
            (Token::Name(seen), Token::Name(word)) if self.dialect == Dialect::Xpp => seen.eq_ignore_ascii_case(word),
            (seen, _) => seen == token,
        };
        if found {
            self.advance()?;
        }
        Ok(found)
    }

    fn expect(&mut self, token: Token) -> Parsed<()> {
        if self.accept(token)? { Ok(()) } else { Err(self.unexpected(&token.describe())) }
    }

    fn name(&mut self) -> Parsed<String> {
        let Token::Name(name) = self.token else { return Err(self.unexpected("a name")) };
        self.advance()?;
        Ok(name.into())
    }

    /// Applies a rule one level deeper, within the limit that protects the stack.
    fn nested(&mut self, rule: impl FnOnce(&mut Self) -> Parsed) -> Parsed {
        if self.depth >= limits::NESTING {
            return Err(self.fault(format!("this formula is nested more than {} levels deep", limits::NESTING)));
        }
        self.depth += 1;
        let parsed = rule(self);
        self.depth -= 1;
        parsed
    }

    fn equation(&mut self) -> Parsed<Equation> {
        let at = self.at();
        let mut head = self.operand()?;
        let mut factor = None;
        if self.accept(Token::Infix(Infix::Multiply))? {
            factor = Some(std::mem::replace(&mut head, self.operand()?));
        }
        let derivative = self.accept(Token::Mark('\''))?;
        let malformed = || Fault::new(at, "an equation starts with `x' =`, `tau*x' =`, `name =` or `name(a, b) =`");
        let (name, role) = match head.kind {
            ExprKind::Name(name) if derivative => (name, Role::Derivative),
            _ if derivative || factor.is_some() => return Err(malformed()),
            ExprKind::Name(name) => (name, Role::Quantity),
            ExprKind::Call(name, arguments) => {
                let plain = |argument: Expr| match argument.kind {
                    ExprKind::Name(Name { stem, index: None }) => Ok(stem),
                    _ => Err(Fault::new(argument.at, "a function's arguments must be plain names")),
                };
                (Name::plain(name), Role::Function(arguments.into_iter().map(plain).collect::<Parsed<_>>()?))
            }
            _ => return Err(malformed()),
        };
        if !self.accept(Token::Mark('='))? {
            return Err(malformed());
        }
        let mut body = self.formula()?;
        if let Some(factor) = factor {
            body = Expr { at: body.at, kind: ExprKind::Chain(Box::new(body), vec![(Infix::Divide, factor)]) };
        }
        let span = if self.accept(Token::Name("for"))? { Some(self.span()?) } else { None };
        Ok(Equation { name, role, body, span, at })
    }

    fn span(&mut self) -> Parsed<Span> {
        let index = self.name()?;
        self.expect(Token::Name("in"))?;
        self.ends(index)
    }

    fn ends(&mut self, index: String) -> Parsed<Span> {
        let first = self.formula()?;
        self.expect(Token::DotDot)?;
        Ok(Span { index, first, last: self.formula()? })
    }

    /// Each `chain` is one level of precedence, from the loosest. XPPAUT ranks `|` with sums and `&` with products.
    fn formula(&mut self) -> Parsed {
        self.nested(|parser| match parser.dialect {
            Dialect::Native => parser.chain(&[Infix::Or], |p| p.chain(&[Infix::And], Self::comparison)),
            Dialect::Xpp => parser.chain(&[Infix::Add, Infix::Subtract, Infix::Or], |p| {
                p.chain(&[Infix::Multiply, Infix::Divide, Infix::And], |p| p.signed(Self::xpp_power))
            }),
        })
    }

    fn infix(&self) -> Option<Infix> {
        match self.token {
            Token::Infix(infix) => Some(infix),
            Token::Name("and") if self.dialect == Dialect::Native => Some(Infix::And),
            Token::Name("or") if self.dialect == Dialect::Native => Some(Infix::Or),
            _ => None,
        }
    }

    /// One or more operands, joined by any of `operators`.
    fn chain(&mut self, operators: &[Infix], operand: fn(&mut Self) -> Parsed) -> Parsed {
        let first = operand(self)?;
        let mut rest = Vec::new();
        while let Some(infix) = self.infix().filter(|infix| operators.contains(infix)) {
            self.advance()?;
            rest.push((infix, operand(self)?));
        }
        rest.shrink_to_fit();
        Ok(if rest.is_empty() { first } else { Expr { at: first.at, kind: ExprKind::Chain(Box::new(first), rest) } })
    }

    fn comparison(&mut self) -> Parsed {
        let at = self.at();
        if self.accept(Token::Name("not"))? {
            return Ok(Expr { at, kind: ExprKind::Not(Box::new(self.nested(Self::comparison)?)) });
        }
        let compared = self.chain(COMPARISONS, |p| {
            p.chain(&[Infix::Add, Infix::Subtract], |p| {
                p.chain(&[Infix::Multiply, Infix::Divide], |p| p.signed(Self::power))
            })
        })?;
        match &compared.kind {
            ExprKind::Chain(_, rest) if rest.len() > 1 && COMPARISONS.contains(&rest[0].0) => {
                Err(Fault::new(at, "comparisons do not chain; write `a < x and x < b`"))
            }
            _ => Ok(compared),
        }
    }

    fn signed(&mut self, operand: fn(&mut Self) -> Parsed) -> Parsed {
        let at = self.at();
        if self.accept(Token::Infix(Infix::Subtract))? {
            Ok(Expr { at, kind: ExprKind::Negate(Box::new(self.nested(|p| p.signed(operand))?)) })
        } else if self.accept(Token::Infix(Infix::Add))? {
            self.nested(|p| p.signed(operand))
        } else if self.dialect == Dialect::Xpp && self.accept(Token::Name("not"))? {
            Ok(Expr { at, kind: ExprKind::Not(Box::new(self.nested(|p| p.signed(operand))?)) })
        } else {
            operand(self)
        }
    }

    fn power(&mut self) -> Parsed {
        let base = self.operand()?;
        if !self.accept(Token::Infix(Infix::Power))? {
            return Ok(base);
        }
        let exponent = self.nested(|p| p.signed(Self::power))?;
        Ok(Expr { at: base.at, kind: ExprKind::Chain(Box::new(base), vec![(Infix::Power, exponent)]) })
    }

    /// XPPAUT puts powers and comparisons on one level, grouped from the left.
    fn xpp_power(&mut self) -> Parsed {
        self.chain(&[COMPARISONS, &[Infix::Power]].concat(), |p| p.signed(Self::operand))
    }

    fn bracketed(&mut self) -> Parsed {
        let opened = self.at();
        self.expect(Token::Mark('('))?;
        let inner = self.formula()?;
        self.close(opened)?;
        Ok(inner)
    }

    fn close(&mut self, opened: usize) -> Parsed<()> {
        match self.token {
            Token::Mark(')') => self.advance(),
            Token::End => Err(Fault::new(opened, "this `(` is never closed")),
            _ => Err(self.unexpected("an operator or `)`")),
        }
    }

    fn operand(&mut self) -> Parsed {
        let at = self.at();
        let kind = match self.token {
            Token::Number(value) => {
                self.advance()?;
                ExprKind::Number(value)
            }
            Token::Mark('(') => return self.bracketed(),
            Token::Name(_) => {
                if self.accept(Token::Name("if"))? {
                    self.conditional()?
                } else {
                    self.named()?
                }
            }
            _ => return Err(self.unexpected("a number, a name or `(`")),
        };
        Ok(Expr { kind, at })
    }

    fn conditional(&mut self) -> Parsed<ExprKind> {
        let part = if self.dialect == Dialect::Xpp { Self::bracketed } else { Self::formula };
        let condition = part(self)?;
        self.expect(Token::Name("then"))?;
        let then = part(self)?;
        self.expect(Token::Name("else"))?;
        Ok(ExprKind::If(Box::new([condition, then, part(self)?])))
    }

    /// A name, a member of a family, or a call.
    fn named(&mut self) -> Parsed<ExprKind> {
        let stem = self.name()?;
        if self.token == Token::Mark('(') {
            return self.call(stem);
        }
        if self.dialect == Dialect::Xpp {
            let is_index = stem.eq_ignore_ascii_case("i") && self.accept(Token::Mark('\''))?;
            return Ok(ExprKind::Name(Name::plain(if is_index { XPP_INDEX.into() } else { stem })));
        }
        let mut index = None;
        if self.accept(Token::Mark('['))? {
            index = Some(Box::new(self.formula()?));
            self.expect(Token::Mark(']'))?;
        }
        Ok(ExprKind::Name(Name { stem, index }))
    }

    fn call(&mut self, name: String) -> Parsed<ExprKind> {
        let opened = self.at();
        self.advance()?;
        let first = self.formula()?;
        if self.dialect == Dialect::Native && name == "sum" {
            self.expect(Token::Name("for"))?;
            let span = self.span()?;
            self.close(opened)?;
            return Ok(ExprKind::Sum(Box::new(first), Box::new(span)));
        }
        let mut arguments = vec![first];
        while self.accept(Token::Mark(','))? {
            if arguments.len() >= limits::ARGUMENTS {
                return Err(self.fault(format!("a function has at most {} arguments", limits::ARGUMENTS)));
            }
            arguments.push(self.formula()?);
        }
        self.close(opened)?;
        if self.dialect == Dialect::Xpp && name.eq_ignore_ascii_case("sum") {
            let Ok([first, last]) = <[Expr; 2]>::try_from(arguments) else {
                return Err(Fault::new(opened, "write a sum as sum(first,last)of(term)"));
            };
            self.expect(Token::Name("of"))?;
            let span = Span { index: XPP_INDEX.into(), first: truncated(first), last: truncated(last) };
            return Ok(ExprKind::Sum(Box::new(self.bracketed()?), Box::new(span)));
        }
        Ok(ExprKind::Call(name, arguments))
    }
}

/// XPPAUT drops the fraction from the ends of a sum, as in `sum(0,n/2)`.
fn truncated(end: Expr) -> Expr {
    fn has_fraction(expr: &Expr) -> bool {
        match &expr.kind {
            ExprKind::Number(value) => value.fract() != 0.0,
            ExprKind::Chain(_, rest) if rest.iter().any(|(infix, _)| *infix == Infix::Divide) => true,
            _ => expr.children().into_iter().any(has_fraction),
        }
    }
    if has_fraction(&end) { Expr { at: end.at, kind: ExprKind::Call("trunc".into(), vec![end]) } } else { end }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn reprinted(text: &str, dialect: Dialect) -> String {
        parse_formula(text, dialect, &|at| at).unwrap().to_string()
    }

    #[test]
    fn each_dialect_keeps_its_own_precedence() {
        for (text, native, xpp) in [
            ("2^3^2", "2^(3^2)", "(2^3)^2"),
            ("-2^2", "-2^2", "-2^2"),
            ("2*3>4", "2*3 > 4", "2*(3 > 4)"),
            ("-1<0", "-1 < 0", "-(1 < 0)"),
            ("2^-1*a", "2^(-1)*a", "2^(-1)*a"),
            ("a-(b-c)/(d*e)", "a - (b - c)/(d*e)", "a - (b - c)/(d*e)"),
            ("a+b|c&d", "a + b or c and d", "a + b or c and d"),
        ] {
            assert_eq!(reprinted(text, Dialect::Native), native);
            assert_eq!(reprinted(text, Dialect::Xpp), xpp);
            assert_eq!(reprinted(xpp, Dialect::Native), xpp);
        }
    }

    #[test]
    fn faults_point_at_their_cause() {
        for (text, at, cause) in [
            ("a + (b*c", 4, "never closed"),
            ("2 x", 2, "expected an operator"),
            ("a + ", 3, "the end of the formula"),
            ("x²", 1, "x^2"),
            ("0 < x < 1", 0, "do not chain"),
            ("1e999", 0, "too large"),
        ] {
            let fault = parse_formula(text, Dialect::Native, &|at| at).unwrap_err();
            assert_eq!(fault.at, at, "{text}");
            assert!(fault.message.contains(cause), "{text}: {}", fault.message);
        }
    }
}

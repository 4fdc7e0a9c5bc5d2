//! The syntax tree of formulas and equations.

/// Stands for `i'`, the index of a sum in XPPAUT. It is a legal native name, and too long to clash with XPPAUT's names.
pub(crate) const XPP_INDEX: &str = "index_of_sum";

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Expr {
    pub kind: ExprKind,
    /// Byte offset in the file.
    pub at: usize,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum ExprKind {
    Number(f64),
    Name(Name),
    Call(String, Vec<Expr>),
    Negate(Box<Expr>),
    Not(Box<Expr>),
    /// Operators applied from left to right. A list keeps the tree of a long sum shallow.
    Chain(Box<Expr>, Vec<(Infix, Expr)>),
    /// Condition, value if true, value if false.
    If(Box<[Expr; 3]>),
    Sum(Box<Expr>, Box<Span>),
}

/// `x`, or a member of a family: `x[j+1]` is the name `x3` when j is 2.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Name {
    pub stem: String,
    pub index: Option<Box<Expr>>,
}

/// `index in first..last`, both ends included.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Span {
    pub index: String,
    pub first: Expr,
    pub last: Expr,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Infix {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
    And,
    Or,
}

/// What an equation defines.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Role {
    /// `x' = ...`
    Derivative,
    /// `q = ...`
    Quantity,
    /// `f(a, b) = ...`
    Function(Vec<String>),
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Equation {
    pub name: Name,
    pub role: Role,
    pub body: Expr,
    /// Repeats the equation for each value of an index.
    pub span: Option<Span>,
    pub at: usize,
}

impl Name {
    pub fn plain(stem: impl Into<String>) -> Self {
        Self { stem: stem.into(), index: None }
    }
}

impl Expr {
    pub fn number(value: f64, at: usize) -> Self {
        Self { kind: ExprKind::Number(value), at }
    }

    /// Calls `change` on every name. Its second argument is true for the name of a function.
    pub fn rename(&mut self, change: &impl Fn(&mut String, bool)) {
        let children: Vec<&mut Expr> = match &mut self.kind {
            ExprKind::Number(_) => Vec::new(),
            ExprKind::Name(name) => {
                change(&mut name.stem, false);
                name.index.as_deref_mut().into_iter().collect()
            }
            ExprKind::Call(name, arguments) => {
                change(name, true);
                arguments.iter_mut().collect()
            }
            ExprKind::Negate(inner) | ExprKind::Not(inner) => vec![inner],
            ExprKind::Chain(first, rest) => {
                std::iter::once(&mut **first).chain(rest.iter_mut().map(|(_, e)| e)).collect()
            }
            ExprKind::If(parts) => parts.iter_mut().collect(),
            ExprKind::Sum(body, span) => {
                change(&mut span.index, false);
                vec![&mut span.first, &mut span.last, body]
            }
        };
        children.into_iter().for_each(|child| child.rename(change));
    }

    /// The direct subexpressions.
    pub fn children(&self) -> Vec<&Expr> {
        match &self.kind {
            ExprKind::Number(_) => Vec::new(),
            ExprKind::Name(name) => name.index.as_deref().into_iter().collect(),
            ExprKind::Call(_, arguments) => arguments.iter().collect(),
            ExprKind::Negate(inner) | ExprKind::Not(inner) => vec![inner],
            ExprKind::Chain(first, rest) => std::iter::once(&**first).chain(rest.iter().map(|(_, e)| e)).collect(),
            ExprKind::If(parts) => parts.iter().collect(),
            ExprKind::Sum(body, span) => vec![&span.first, &span.last, body],
        }
    }
}

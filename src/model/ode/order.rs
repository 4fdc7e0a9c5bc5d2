//! Finds formulas whose value in XPPAUT depends on when they are computed.
//!
//! XPPAUT computes fixed quantities (`q=...`) in the order of the file, and derived parameters (`!p=...`) before them.
//! One that uses a later one gets its value from the step before. foldline always uses the current value, and warns.

use rustc_hash::FxHashMap;

use super::warnings::Warnings;
use crate::base::limits;
use crate::formula::Fault;
use crate::formula::ast::{Equation, Expr, ExprKind, Role};

/// What a formula reads, itself or through functions.
#[derive(Clone, Copy, Default)]
struct Reads {
    state: bool,
    /// The index of the last equation among the fixed quantities that it reads.
    quantity: Option<usize>,
}

struct Dependencies<'a> {
    equations: &'a [Equation],
    /// From a name, and whether it is called, to its equation.
    places: FxHashMap<(String, bool), usize>,
    functions: FxHashMap<usize, Reads>,
}

pub(super) fn check<'a>(
    derived: impl Iterator<Item = &'a Equation>,
    equations: &[Equation],
    warnings: &mut Warnings,
) -> Result<(), Fault> {
    let key =
        |equation: &Equation| (equation.name.stem.to_ascii_lowercase(), matches!(equation.role, Role::Function(_)));
    let places = equations.iter().map(key).zip(0..).collect();
    let mut dependencies = Dependencies { equations, places, functions: FxHashMap::default() };
    let mut warn = |Equation { name, at, .. }: &Equation, used: usize| {
        let used = &equations[used].name;
        warnings.add(
            *at,
            format_args!("XPPAUT computes `{name}` before `{used}`, from a stale value; using the current one"),
        );
    };
    for equation in derived {
        let reads = dependencies.reads(&equation.body, &[], 0);
        if reads.state {
            let message = "a derived parameter cannot depend on a state; without the `!` it follows the state";
            return Err(Fault::new(equation.at, message));
        }
        reads.quantity.into_iter().for_each(|used| warn(equation, used));
    }
    for (place, equation) in equations.iter().enumerate().filter(|(_, equation)| equation.role == Role::Quantity) {
        let later = dependencies.reads(&equation.body, &[], 0).quantity.filter(|used| *used > place);
        later.into_iter().for_each(|used| warn(equation, used));
    }
    Ok(())
}

impl Dependencies<'_> {
    /// Recursion and excessive depth end the search quietly: they are refused when the formulas are compiled.
    fn reads(&mut self, expr: &Expr, formals: &[String], depth: usize) -> Reads {
        if depth > limits::EXPANDED_NESTING {
            return Reads::default();
        }
        let own = match &expr.kind {
            ExprKind::Name(name) if !formals.iter().any(|formal| formal.eq_ignore_ascii_case(&name.stem)) => {
                self.named(&name.stem, false, depth)
            }
            ExprKind::Call(name, _) => self.named(name, true, depth),
            _ => Reads::default(),
        };
        expr.children().into_iter().fold(own, |all, child| {
            let part = self.reads(child, formals, depth + 1);
            Reads { state: all.state || part.state, quantity: all.quantity.max(part.quantity) }
        })
    }

    fn named(&mut self, name: &str, is_called: bool, depth: usize) -> Reads {
        let Some(&place) = self.places.get(&(name.to_ascii_lowercase(), is_called)) else { return Reads::default() };
        let equation = &self.equations[place];
        match &equation.role {
            Role::Derivative => Reads { state: true, quantity: None },
            Role::Quantity => Reads { state: false, quantity: Some(place) },
            Role::Function(formals) => self.functions.get(&place).copied().unwrap_or_else(|| {
                self.functions.insert(place, Reads::default());
                let reads = self.reads(&equation.body, formals, depth + 1);
                self.functions.insert(place, reads);
                reads
            }),
        }
    }
}

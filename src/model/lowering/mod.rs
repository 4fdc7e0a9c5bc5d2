//! Turns syntax trees into graph nodes: names resolved, functions and sums written out, constants folded.
//!
//! Writing out can grow exponentially, so work is counted in `steps` against a limit. The numbers that are added to
//! `steps` weigh each piece of work roughly by its time or memory.

mod builtins;
pub(super) mod constant;
pub(super) mod events;
pub(super) mod names;
mod rewritten;
pub(super) mod symbols;
mod tables;

use std::borrow::Cow;
use std::ops::RangeInclusive;

use rustc_hash::FxHashMap;

use super::definition::{Definition, STORED_INFINITY};
use super::rewrite::Rewritten;
use crate::base::error::listed;
use crate::base::limits;
use crate::base::text::print_number;
use crate::formula::ast::{Expr, ExprKind, Infix, Name, Span};
use crate::formula::{Binary, Fault, Graph, NodeId};
use builtins::Builtin;
use names::{Callee, callee, unknown_name};
use symbols::{Instance, Symbol, Symbols};

/// Function arguments and indices in force, innermost last.
type Scope<'a> = [(&'a str, NodeId)];
type Lowered<T = NodeId> = Result<T, Fault>;

/// A graph under construction. Its inputs are the states, then the free parameters, then any further ones. Unless a
/// rewrite says what time is, each mention of it is one more.
pub(super) struct Lowering<'a> {
    definition: &'a Definition,
    symbols: &'a Symbols,
    /// The value of every parameter, and the indices of those that are inputs instead.
    values: &'a [f64],
    free: &'a [usize],
    pub graph: Graph,
    pub further_inputs: usize,
    /// Whether the sources of noise are the first of the further inputs. Otherwise they are 0.
    pub noisy: bool,
    rewritten: Option<&'a Rewritten>,
    /// What the states of the file and time stand for, if they are not plain inputs.
    state_nodes: Vec<NodeId>,
    time: Option<NodeId>,
    /// The period of a forcing whose phase is a state.
    period: Option<NodeId>,
    /// Whether a constant was added to one so much larger that the sum hardly shows it.
    pub has_lost_term: bool,
    /// The named quantities and the calls that have been lowered already.
    quantities: Vec<Option<NodeId>>,
    calls: FxHashMap<(usize, Vec<NodeId>), NodeId>,
    /// The quantities and functions being written out, to catch circular definitions.
    active: Vec<&'a str>,
    parameter_read: Vec<bool>,
    /// From the offset of each `t` in the file to its input.
    time_mentions: FxHashMap<usize, usize>,
    depth: usize,
    steps: usize,
}

impl<'a> Lowering<'a> {
    pub fn new(definition: &'a Definition, symbols: &'a Symbols, values: &'a [f64], free: &'a [usize]) -> Self {
        Self {
            definition,
            symbols,
            values,
            free,
            graph: Graph::default(),
            further_inputs: 0,
            noisy: false,
            rewritten: None,
            state_nodes: Vec::new(),
            time: None,
            period: None,
            has_lost_term: false,
            quantities: vec![None; symbols.quantities.len()],
            calls: FxHashMap::default(),
            active: Vec::new(),
            parameter_read: vec![false; values.len()],
            time_mentions: FxHashMap::default(),
            depth: 0,
            steps: 0,
        }
    }

    fn inputs(&self) -> usize {
        self.states() + self.free.len() + self.further_inputs
    }

    /// The indices of the parameters that the formulas so far have used.
    pub fn parameters_read(&self) -> Vec<usize> {
        (0..self.values.len()).filter(|&index| self.parameter_read[index]).collect()
    }

    /// Lowers every named quantity. In file order, long chains of them need no deep recursion.
    pub fn quantities(&mut self) -> Lowered<()> {
        let at = |index: usize| self.definition.equations[self.symbols.quantities[index].1.equation].at;
        let places: Vec<usize> = (0..self.quantities.len()).map(at).collect();
        places.into_iter().enumerate().try_for_each(|(index, at)| self.quantity(index, at).map(drop))
    }

    /// Lowers the right side of an equation.
    pub fn instance(&mut self, instance: Instance) -> Lowered {
        let equation = &self.definition.equations[instance.equation];
        let scope = self.index_scope(&equation.span, instance.index);
        self.lower(&equation.body, &scope)
    }

    /// Refuses `roots` that depend on time, if nothing says what it is.
    pub fn require_autonomous(&self, roots: &[NodeId]) -> Lowered<()> {
        let inputs = if self.time_mentions.is_empty() { Vec::new() } else { self.graph.inputs_of(roots) };
        let mentions = self.time_mentions.iter().filter(|(_, input)| inputs.contains(input)).map(|(at, _)| *at);
        mentions.min().map_or(Ok(()), |at| Err(Fault::new(at, "this formula cannot depend on time `t`")))
    }

    /// The work that counts against `limits::EXPANSION_STEPS`.
    pub fn work(&self) -> usize {
        self.steps + self.graph.effort()
    }

    fn constant(&mut self, value: f64) -> NodeId {
        self.graph.constant(if value.abs() == STORED_INFINITY { value * f64::INFINITY } else { value })
    }

    /// The scope in which a family's index has the value `index`.
    pub fn index_scope<'s>(&mut self, span: &'s Option<Span>, index: Option<i64>) -> Vec<(&'s str, NodeId)> {
        span.iter().zip(index).map(|(span, index)| (&*span.index, self.graph.constant(index as f64))).collect()
    }

    /// The value of a formula that must be a finite constant.
    pub fn number(&mut self, expr: &Expr, scope: &Scope) -> Lowered<f64> {
        let node = self.lower(expr, scope)?;
        match self.graph.value(node) {
            Some(value) if value.is_finite() => Ok(value),
            Some(value) => Err(Fault::new(expr.at, format!("this is {value}, not a finite number"))),
            None => {
                Err(Fault::new(expr.at, "this must be a constant, but it depends on a state or a varied parameter"))
            }
        }
    }

    fn whole_number(&mut self, expr: &Expr, scope: &Scope) -> Lowered<i64> {
        let value = self.number(expr, scope)?;
        // Folded constants carry rounding errors, and above 1e15 nearly every double is whole.
        if (value - value.round()).abs() > 1e-9 || value.abs() > 1e15 {
            return Err(Fault::new(expr.at, format!("this must be a whole number, but it is {}", print_number(value))));
        }
        Ok(value.round() as i64)
    }

    pub fn range(&mut self, span: &Span, scope: &Scope) -> Lowered<RangeInclusive<i64>> {
        let (first, last) = (self.whole_number(&span.first, scope)?, self.whole_number(&span.last, scope)?);
        if last - first >= limits::ARRAY_LENGTH as i64 {
            return Err(Fault::new(span.last.at, format!("this range has more than {} members", limits::ARRAY_LENGTH)));
        }
        Ok(first..=last)
    }

    /// A name with its index written out.
    pub fn spelling<'n>(&mut self, name: &'n Name, scope: &Scope) -> Lowered<Cow<'n, str>> {
        // Looking a name up takes longer the longer it is, and the more local names there are.
        self.steps += (1 + name.stem.len() / 16) * (1 + scope.len() / 4) + 4 * usize::from(name.index.is_some());
        match &name.index {
            Some(index) => Ok(format!("{}{}", name.stem, self.whole_number(index, scope)?).into()),
            None => Ok(name.stem.as_str().into()),
        }
    }

    /// Counts a term against the limits.
    fn count_step(&mut self, at: usize) -> Lowered<()> {
        self.steps += 1;
        let kind = usize::from(self.symbols.states.len() > limits::NETWORK_STATES);
        let excess = if self.depth >= limits::EXPANDED_NESTING {
            format!("is nested more than {} levels deep", limits::EXPANDED_NESTING)
        } else if self.graph.size() > limits::OPERATIONS[kind] {
            format!("passes the limit of {} operations", limits::OPERATIONS[kind])
        } else if self.work() > limits::EXPANSION_STEPS[kind] {
            format!("passes the limit of {} steps", limits::EXPANSION_STEPS[kind])
        } else {
            return Ok(());
        };
        Err(Fault::new(at, format!("with functions, sums and named quantities written out, this {excess}")))
    }

    pub fn lower(&mut self, expr: &Expr, scope: &Scope) -> Lowered {
        self.count_step(expr.at)?;
        self.depth += 1;
        let node = match &expr.kind {
            ExprKind::Number(value) => Ok(self.constant(*value)),
            ExprKind::Name(name) => self.name(name, expr.at, scope),
            ExprKind::Call(name, arguments) => self.call(name, arguments, expr.at, scope),
            ExprKind::Negate(inner) => self.lower(inner, scope).map(|inner| self.graph.scale(-1.0, inner)),
            ExprKind::Not(inner) => {
                self.lower(inner, scope).map(|inner| self.graph.choose(inner, NodeId::ZERO, NodeId::ONE))
            }
            ExprKind::Chain(first, rest) => self.chain(first, rest, scope),
            ExprKind::If(parts) => self.conditional(parts, scope),
            ExprKind::Sum(body, span) => self.sum(body, span, scope),
        };
        self.depth -= 1;
        node
    }

    fn conditional(&mut self, [condition, then, otherwise]: &[Expr; 3], scope: &Scope) -> Lowered {
        let condition = self.lower(condition, scope)?;
        // The branch not taken may name a family member that does not exist.
        if let Some(value) = self.graph.value(condition).filter(|value| !value.is_nan()) {
            return self.lower(if value == 0.0 { otherwise } else { then }, scope);
        }
        let (then, otherwise) = (self.lower(then, scope)?, self.lower(otherwise, scope)?);
        Ok(self.graph.choose(condition, then, otherwise))
    }

    fn sum(&mut self, body: &Expr, span: &Span, scope: &Scope) -> Lowered {
        self.steps += scope.len() / 4;
        let mut inner = scope.to_vec();
        let mut terms = Vec::new();
        for index in self.range(span, scope)? {
            inner.push((&span.index, self.graph.constant(index as f64)));
            terms.push(self.lower(body, &inner)?);
            inner.pop();
        }
        Ok(self.graph.sum(&terms))
    }

    fn chain(&mut self, first: &Expr, rest: &[(Infix, Expr)], scope: &Scope) -> Lowered {
        let mut left = self.lower(first, scope)?;
        // A long sum is added in pairs, which keeps its gradients short. A short one goes through `stable_sum`.
        if rest.len() > 32 && rest.iter().all(|(infix, _)| matches!(infix, Infix::Add | Infix::Subtract)) {
            let mut terms = vec![left];
            for (infix, term) in rest {
                let term = self.lower(term, scope)?;
                terms.push(self.graph.scale(if *infix == Infix::Add { 1.0 } else { -1.0 }, term));
            }
            return Ok(self.graph.sum(&terms));
        }
        for (infix, right) in rest {
            let right = self.lower(right, scope)?;
            left = self.infix(*infix, left, right);
        }
        Ok(left)
    }

    fn infix(&mut self, infix: Infix, a: NodeId, b: NodeId) -> NodeId {
        let graph = &mut self.graph;
        if let (Infix::Add | Infix::Subtract, Some(a), Some(b)) = (infix, graph.value(a), graph.value(b)) {
            let [less, more] = [f64::min, f64::max].map(|pick| pick(a.abs(), b.abs()));
            self.has_lost_term |= less > 0.0 && less < 1e-11 * more;
        }
        let (yes, no) = (NodeId::ONE, NodeId::ZERO);
        let mut at_least = |a, b, then, otherwise| {
            let excess = graph.subtract(a, b);
            graph.select(excess, then, otherwise)
        };
        match infix {
            Infix::GreaterOrEqual => at_least(a, b, yes, no),
            Infix::Less => at_least(a, b, no, yes),
            Infix::LessOrEqual => at_least(b, a, yes, no),
            Infix::Greater => at_least(b, a, no, yes),
            Infix::Equal | Infix::NotEqual => {
                let gap = graph.subtract(a, b);
                if infix == Infix::Equal { graph.choose(gap, no, yes) } else { graph.choose(gap, yes, no) }
            }
            Infix::And | Infix::Or => {
                let b = graph.choose(b, yes, no);
                if infix == Infix::And { graph.choose(a, b, no) } else { graph.choose(a, yes, b) }
            }
            Infix::Add => graph.stable_sum(Binary::Add, a, b),
            Infix::Subtract => graph.stable_sum(Binary::Subtract, a, b),
            Infix::Multiply => graph.stable_product(a, b),
            Infix::Power => graph.binary(Binary::Power, a, b),
            Infix::Divide => graph.stable_quotient(a, b, self.definition.has_xppaut_division),
        }
    }

    fn name(&mut self, name: &Name, at: usize, scope: &Scope) -> Lowered {
        let name = self.spelling(name, scope)?;
        if let Some((_, node)) = scope.iter().rev().find(|(local, _)| self.symbols.same(local, &name)) {
            return Ok(*node);
        }
        match self.symbols.value(&name) {
            Some(symbol) => self.symbol(symbol, at),
            None if self.symbols.same(&name, "pi") || name == "π" => Ok(self.graph.constant(std::f64::consts::PI)),
            None if self.symbols.same(&name, "t") => {
                if let Some(time) = self.time {
                    return Ok(time);
                }
                let next = self.inputs() + self.time_mentions.len();
                Ok(self.graph.input(*self.time_mentions.entry(at).or_insert(next)))
            }
            None => Err(unknown_name(self.definition, self.symbols, &name, scope.iter().map(|local| local.0), at)),
        }
    }

    fn symbol(&mut self, symbol: Symbol, at: usize) -> Lowered {
        match symbol {
            Symbol::State(index) => Ok(self.state(index)),
            Symbol::Quantity(index) => self.quantity(index, at),
            Symbol::Noise(index) if self.noisy => Ok(self.graph.input(self.states() + self.free.len() + index)),
            Symbol::Noise(_) => Ok(NodeId::ZERO),
            Symbol::Parameter(index) => Ok(self.parameter(index)),
        }
    }

    /// A state of the file.
    pub fn state(&mut self, index: usize) -> NodeId {
        self.state_nodes.get(index).copied().unwrap_or_else(|| self.graph.input(index))
    }

    pub fn parameter(&mut self, index: usize) -> NodeId {
        self.parameter_read[index] = true;
        match self.free.iter().position(|free| *free == index) {
            Some(place) => self.graph.input(self.states() + place),
            None => self.constant(self.values[index]),
        }
    }

    fn quantity(&mut self, index: usize, at: usize) -> Lowered {
        if let Some(node) = self.quantities[index] {
            return Ok(node);
        }
        let (name, instance) = &self.symbols.quantities[index];
        let node = self.within(name, at, |lowering| lowering.instance(*instance))?;
        self.quantities[index] = Some(node);
        Ok(node)
    }

    /// Runs `body` to expand the definition of `name`, and refuses a circle. Definitions are told apart by the address
    /// of their name, since a function and a quantity may be spelt alike.
    fn within(&mut self, name: &'a str, at: usize, body: impl FnOnce(&mut Self) -> Lowered) -> Lowered {
        if let Some(start) = self.active.iter().position(|active| std::ptr::eq(*active, name)) {
            let circle = listed(&[&self.active[start..], &[name]].concat()).replace(", ", " -> ");
            return Err(Fault::new(at, format!("circular definition: {circle}")));
        }
        self.steps += self.active.len() / 32;
        self.active.push(name);
        let node = body(self);
        self.active.pop();
        node
    }

    fn call(&mut self, name: &str, arguments: &[Expr], at: usize, scope: &Scope) -> Lowered {
        self.steps += 2 + name.len() / 16;
        match callee(self.definition, self.symbols, name, arguments.len(), at)? {
            Callee::Builtin(builtin) => self.builtin(builtin, arguments, scope),
            Callee::Table(table) => {
                let argument = self.lower(&arguments[0], scope)?;
                self.look_up(&self.definition.tables[table], argument, at)
            }
            Callee::Defined(equation, formals) => {
                let key = (equation, self.lower_all(arguments, scope)?);
                if let Some(node) = self.calls.get(&key) {
                    return Ok(*node);
                }
                let inner: Vec<_> = formals.iter().map(String::as_str).zip(key.1.iter().copied()).collect();
                let equation = &self.definition.equations[equation];
                let node = self.within(&equation.name.stem, at, |lowering| lowering.lower(&equation.body, &inner))?;
                // Caching a call takes memory, so it counts as several steps.
                self.steps += 8;
                self.calls.insert(key, node);
                Ok(node)
            }
        }
    }

    fn lower_all(&mut self, arguments: &[Expr], scope: &Scope) -> Lowered<Vec<NodeId>> {
        arguments.iter().map(|argument| self.lower(argument, scope)).collect()
    }

    fn builtin(&mut self, builtin: Builtin, arguments: &[Expr], scope: &Scope) -> Lowered {
        let nodes = self.lower_all(arguments, scope)?;
        Ok(match builtin {
            Builtin::Plain(op) => self.graph.unary(op, nodes[0]),
            Builtin::Pair(op) => self.graph.binary(op, nodes[0], nodes[1]),
            Builtin::Composed(_, build) => build(&mut self.graph, &nodes),
            Builtin::Ordered(op) => match self.whole_number(&arguments[0], scope)? {
                order @ -1000..=1000 => {
                    // A constant argument is evaluated here, by a long series or recurrence.
                    if self.graph.value(nodes[1]).is_some() {
                        self.steps += 200 + order.unsigned_abs() as usize;
                    }
                    self.graph.unary(op(order as i16), nodes[1])
                }
                _ => return Err(Fault::new(arguments[0].at, "the order must be between -1000 and 1000")),
            },
            Builtin::Shift => self.shift(&arguments[0], &arguments[1], scope)?,
        })
    }

    /// XPPAUT's `shift(base, places)`: the name of the same kind that is declared that many places after `base`.
    fn shift(&mut self, base: &Expr, places: &Expr, scope: &Scope) -> Lowered {
        let symbol = match &base.kind {
            ExprKind::Name(name) => self.symbols.value(&self.spelling(name, scope)?),
            _ => None,
        };
        let (kind, index, count): (fn(usize) -> Symbol, _, _) = match symbol {
            Some(Symbol::State(index)) => (Symbol::State, index, self.symbols.states.len()),
            Some(Symbol::Parameter(index)) => (Symbol::Parameter, index, self.definition.parameters.len()),
            Some(Symbol::Quantity(index)) => (Symbol::Quantity, index, self.quantities.len()),
            Some(Symbol::Noise(index)) => (Symbol::Noise, index, self.symbols.noises.len()),
            None => return Err(Fault::new(base.at, "`shift` starts from the name of a state, parameter or quantity")),
        };
        let distance = self.number(places, scope)? as i64;
        let target = usize::try_from((index as i64).saturating_add(distance)).ok().filter(|target| *target < count);
        // XPPAUT keeps all kinds of constant in one list, so there a shift across another kind reaches another name.
        let agrees_with_xppaut = |target: &Symbol| match [kind(index), *target].map(|end| self.constant_place(end)) {
            [Some(from), Some(to)] => to - from == distance,
            [from, to] => from == to,
        };
        match target.map(kind).filter(agrees_with_xppaut) {
            Some(target) => self.symbol(target, base.at),
            None => Err(Fault::new(places.at, "this `shift` leads outside the declared names of its kind")),
        }
    }

    fn constant_place(&self, symbol: Symbol) -> Option<i64> {
        let name = match symbol {
            Symbol::State(_) => return None,
            Symbol::Parameter(index) => &self.definition.parameters[index].name,
            Symbol::Quantity(index) => &self.symbols.quantities[index].0,
            Symbol::Noise(index) => &self.symbols.noises[index].0,
        };
        self.definition.constant_places.get(&*self.symbols.key(name)).copied()
    }
}

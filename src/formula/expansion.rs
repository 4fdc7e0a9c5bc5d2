//! Multiplies formulas out into terms, each a coefficient times a monomial in the states.
//!
//! Like terms are not added, so a slow term keeps its digits beside a fast one.

use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Binary, Graph, Node, NodeId, Unary};

/// A product with more terms than this stays whole. The flux of a reaction or a channel has far fewer.
const MOST_TERMS: usize = 500;
/// The terms that may be written in all, which take some tens of milliseconds.
const BUDGET: usize = 3_000_000;
/// A higher power stays whole, so that nested powers cannot overflow.
const HIGHEST_POWER: i32 = 64;

/// Powers of nodes that are not taken apart, ordered by node.
type Monomial = Vec<(NodeId, i32)>;

#[derive(Debug, Clone, Copy)]
pub(super) struct Term {
    pub factor: f64,
    /// The rest of the coefficient, which depends on parameters alone.
    pub scale: NodeId,
    /// The number of its monomial.
    pub monomial: usize,
}

struct Expansion<'a> {
    graph: &'a mut Graph,
    monomials: IndexSet<Monomial, FxBuildHasher>,
    terms: FxHashMap<NodeId, Rc<[Term]>>,
}

/// The terms of each of `roots`. An input that `is_parameter` goes into the coefficients. `None` if there are too many.
pub(super) fn expand(
    graph: &mut Graph,
    roots: &[NodeId],
    is_parameter: &dyn Fn(usize) -> bool,
) -> Option<Vec<Rc<[Term]>>> {
    let (varies, nodes) = (graph.dependents(roots, &|input| !is_parameter(input)), graph.reachable(roots));
    let mut expansion = Expansion { graph, monomials: [Vec::new()].into_iter().collect(), terms: FxHashMap::default() };
    let mut left = BUDGET;
    for id in nodes {
        let terms = match expansion.graph.value(id) {
            Some(0.0) => Vec::new(),
            Some(factor) => vec![Term { factor, scale: NodeId::ONE, monomial: 0 }],
            None if !varies[id.index()] => vec![Term { factor: 1.0, scale: id, monomial: 0 }],
            None => expansion.taken_apart(id).unwrap_or_else(|| vec![expansion.whole(id, 1)]),
        };
        left = left.checked_sub(terms.len())?;
        expansion.terms.insert(id, terms.into());
    }
    Some(roots.iter().map(|root| expansion.terms[root].clone()).collect())
}

impl Expansion<'_> {
    fn whole(&mut self, id: NodeId, power: i32) -> Term {
        Term { factor: 1.0, scale: NodeId::ONE, monomial: self.monomials.insert_full(vec![(id, power)]).0 }
    }

    fn taken_apart(&mut self, id: NodeId) -> Option<Vec<Term>> {
        let node = self.graph.node(id);
        let parts: Vec<Rc<[Term]>> = node.operands().map(|operand| self.terms[&operand].clone()).collect();
        let negated = |term: &Term| Term { factor: -term.factor, ..*term };
        match node {
            Node::Unary(Unary::Negate, _) => Some(parts[0].iter().map(negated).collect()),
            Node::Unary(Unary::NonZero, _) => Some(parts[0].to_vec()),
            Node::Unary(Unary::Powi(power), base) => Some(vec![self.raised(base, power.into())]),
            Node::Binary(Binary::Add, ..) => Some(parts.concat()),
            Node::Binary(Binary::Subtract, ..) => {
                Some(parts[0].iter().copied().chain(parts[1].iter().map(negated)).collect())
            }
            Node::Binary(Binary::Multiply, ..) => self.product(&parts[0], &parts[1]),
            Node::Binary(Binary::Divide, _, divisor) => {
                let inverse = self.raised(divisor, -1);
                self.product(&parts[0], &[inverse])
            }
            // Each branch is multiplied by a step that is 1 where it is taken.
            Node::Select(switch, ..) => {
                let steps = [[NodeId::ONE, NodeId::ZERO], [NodeId::ZERO, NodeId::ONE]].map(|[then, otherwise]| {
                    let step = self.graph.select(switch, then, otherwise);
                    self.whole(step, 1)
                });
                Some([self.product(&parts[1], &steps[..1])?, self.product(&parts[2], &steps[1..])?].concat())
            }
            _ => None,
        }
    }

    /// A power of a single term is taken apart, and that of a sum is not.
    fn raised(&mut self, base: NodeId, power: i32) -> Term {
        let is_low = |own: &(NodeId, i32)| (own.1 * power).abs() <= HIGHEST_POWER;
        match self.terms[&base][..] {
            [Term { factor, scale, monomial }] if self.monomials[monomial].iter().all(is_low) => {
                let powers = self.monomials[monomial].iter().map(|(id, own)| (*id, own * power)).collect();
                let scale = self.graph.unary(Unary::Powi(power as i16), scale);
                Term { factor: factor.powi(power), scale, monomial: self.monomials.insert_full(powers).0 }
            }
            _ => self.whole(base, power),
        }
    }

    fn product(&mut self, left: &[Term], right: &[Term]) -> Option<Vec<Term>> {
        (left.len() * right.len() <= MOST_TERMS.max(left.len()).max(right.len())).then_some(())?;
        let pairs = left.iter().flat_map(|a| right.iter().map(move |b| (a, b)));
        pairs.map(|(a, b)| self.times(a, b)).collect()
    }

    fn times(&mut self, a: &Term, b: &Term) -> Option<Term> {
        let mut monomial = a.monomial.max(b.monomial);
        if a.monomial != 0 && b.monomial != 0 {
            let mut powers = self.monomials[a.monomial].clone();
            for &(id, power) in &self.monomials[b.monomial] {
                match powers.binary_search_by_key(&id, |own| own.0) {
                    Ok(place) => powers[place].1 += power,
                    Err(place) => powers.insert(place, (id, power)),
                }
            }
            powers.retain(|own| own.1 != 0);
            (powers.len() <= MOST_TERMS && powers.iter().all(|own| own.1.abs() <= HIGHEST_POWER)).then_some(())?;
            monomial = self.monomials.insert_full(powers).0;
        }
        Some(Term { factor: a.factor * b.factor, scale: self.graph.multiply(a.scale, b.scale), monomial })
    }
}

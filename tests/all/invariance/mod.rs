//! Changes to a random model that must not change its equilibria, proofs or cycles.

mod cycles;
mod equilibria;
mod families;

use foldline::{State, System};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

pub struct Random(Xoshiro256PlusPlus);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0.random_range(low..high)
    }

    /// A power of ten whose exponent is uniform between the two.
    pub fn decades(&mut self, low: f64, high: f64) -> f64 {
        10f64.powf(self.between(low, high))
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.0.random_range(0..count)
    }
}

#[derive(Debug, Clone)]
pub struct Variable {
    pub name: String,
    pub bounds: [f64; 2],
    /// A formula of the states and of the parameter `p`.
    pub rate: String,
}

/// A model as text, so that it can be rewritten.
#[derive(Debug, Clone, Default)]
pub struct Model {
    pub states: Vec<Variable>,
}

impl Model {
    pub fn add(&mut self, name: &str, bounds: [f64; 2], rate: String) {
        self.states.push(Variable { name: name.into(), bounds, rate });
    }

    /// The system, with its parameter at `p`.
    pub fn system(&self, p: f64) -> System {
        let states: Vec<_> = self.states.iter().map(|state| (&*state.name, state.bounds[0], state.bounds[1])).collect();
        let equations: Vec<_> = self.states.iter().map(|state| format!("{}' = {}", state.name, state.rate)).collect();
        let mut system = crate::models::system(&states, &equations.iter().map(String::as_str).collect::<Vec<_>>());
        system.set("p", p).unwrap();
        system
    }

    /// Gives a state a new meaning under its old name. `old` is the old state in terms of the new, `slope` is the
    /// derivative of the new by the old, and `new` maps the bounds.
    fn change_variable(&mut self, state: usize, old: &str, slope: &str, new: impl Fn(f64) -> f64) {
        let name = self.states[state].name.clone();
        self.states.iter_mut().for_each(|other| other.rate = substituted(&other.rate, &name, old));
        let Variable { bounds, rate, .. } = &mut self.states[state];
        *rate = format!("({slope})*({rate})");
        *bounds = bounds.map(new);
        bounds.sort_by(f64::total_cmp);
    }
}

/// `formula` with `replacement` wherever `name` is a whole word.
fn substituted(formula: &str, name: &str, replacement: &str) -> String {
    let ends_word = |c: char| !c.is_alphanumeric() && c != '_';
    let piece = |piece: &str| match piece.strip_prefix(name) {
        Some(rest) if rest.chars().all(ends_word) => format!("({replacement}){rest}"),
        _ => piece.into(),
    };
    formula.split_inclusive(ends_word).map(piece).collect()
}

/// Another way to write or to run the same model. States keep their names, and are given by their places.
#[derive(Debug, Clone)]
pub enum Rewrite {
    Seed(u64),
    /// The state is multiplied by the factor.
    Unit(usize, f64),
    /// Every rate is multiplied by the factor.
    Time(f64),
    Order(Vec<usize>),
    /// An added state that decays at this rate, and has nothing to do with the others.
    Decay(f64),
    /// An added state that follows a function of the given one at this rate, and that nothing reads.
    Readout(usize, f64),
    /// The logarithm of a state whose bounds are positive.
    Logarithm(usize),
    /// The state changes sign.
    Mirror(usize),
}

impl Rewrite {
    /// A random rewrite of each kind that suits `model`.
    pub fn one_of_each(model: &Model, random: &mut Random) -> Vec<Self> {
        let size = model.states.len();
        let mut order: Vec<usize> = (0..size).collect();
        (1..size).for_each(|k| order.swap(k, random.below(k)));
        let mut all = vec![
            Self::Seed(1 + random.below(1000) as u64),
            Self::Unit(random.below(size), random.decades(-12.0, 12.0)),
            Self::Time(random.decades(-12.0, 12.0)),
            Self::Decay(random.decades(-12.0, 14.0)),
            Self::Readout(random.below(size), random.decades(-12.0, 14.0)),
            Self::Mirror(random.below(size)),
        ];
        all.extend((size > 1).then_some(Self::Order(order)));
        let positive: Vec<usize> = (0..size).filter(|&k| model.states[k].bounds[0] > 0.0).collect();
        all.extend((!positive.is_empty()).then(|| Self::Logarithm(positive[random.below(positive.len())])));
        all
    }

    pub fn apply(&self, model: &Model) -> Model {
        let (mut new, name) = (model.clone(), |state: usize| &model.states[state].name);
        match *self {
            Self::Seed(_) => {}
            Self::Unit(k, factor) => {
                new.change_variable(k, &format!("{}/{factor:?}", name(k)), &format!("{factor:?}"), |x| factor * x)
            }
            Self::Time(factor) => new.states.iter_mut().for_each(|it| it.rate = format!("{factor:?}*({})", it.rate)),
            Self::Order(ref order) => new.states = order.iter().map(|&k| model.states[k].clone()).collect(),
            Self::Decay(rate) => new.add("added", [-1.0, 1.0], format!("-{rate:?}*added")),
            Self::Readout(k, rate) => {
                let [low, high] = model.states[k].bounds;
                new.add("added", [-1.0, 2.0], format!("{rate:?}*(tanh({}/{:?})^2 - added)", name(k), high - low));
            }
            Self::Logarithm(k) => {
                new.change_variable(k, &format!("exp({})", name(k)), &format!("exp(-{})", name(k)), f64::ln)
            }
            Self::Mirror(k) => new.change_variable(k, &format!("-{}", name(k)), "-1", |x| -x),
        }
        new
    }

    /// The seed to run the rewritten model with. The original is run with 0.
    pub fn seed(&self) -> u64 {
        if let Self::Seed(seed) = self { *seed } else { 0 }
    }

    /// How many times faster the rewritten model runs.
    pub fn speed(&self) -> f64 {
        if let Self::Time(factor) = self { *factor } else { 1.0 }
    }

    /// The states of the original `model`, in its order, for a `state` of the rewritten one.
    pub fn original(&self, model: &Model, state: &State) -> Vec<f64> {
        let value = |(k, variable): (usize, &Variable)| match (self, state[&*variable.name]) {
            (&Self::Unit(changed, factor), value) if changed == k => value / factor,
            (&Self::Logarithm(changed), value) if changed == k => value.exp(),
            (&Self::Mirror(changed), value) if changed == k => -value,
            (_, value) => value,
        };
        model.states.iter().enumerate().map(value).collect()
    }
}

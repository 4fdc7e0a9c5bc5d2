//! Random models of the kinds that people write. Each has a parameter `p`, meant to run from 0 to 1.

use super::{Model, Random};

const FAMILIES: [fn(&mut Random) -> Model; 8] =
    [network, ring, polynomial, food_web, genes, reactions, neuron, rectified];

/// The family is chosen by the seed.
pub fn random_model(seed: u64, random: &mut Random) -> Model {
    FAMILIES[seed as usize % FAMILIES.len()](random)
}

/// States `x0`, `x1`, ... with the same bounds.
fn alike(size: usize, bounds: [f64; 2], mut rate: impl FnMut(usize) -> String) -> Model {
    let mut model = Model::default();
    (0..size).for_each(|k| model.add(&format!("x{k}"), bounds, rate(k)));
    model
}

/// A formula of `p` that is of about this size.
fn drive(random: &mut Random, size: f64) -> String {
    format!("({:?}*(p - {:?}))", random.between(-2.0 * size, 2.0 * size), random.between(0.0, 1.0))
}

fn network(random: &mut Random) -> Model {
    let size = 1 + random.below(4);
    alike(size, [1e-9, 1.0], |k| {
        let term = |j| format!(" + {:?}*(x{j} - 0.5)", random.between(-8.0, 8.0) + if j == k { 5.0 } else { 0.0 });
        let input: String = (0..size).map(term).collect();
        format!("{:?}*(logistic({}{input}) - x{k})", random.decades(-0.5, 0.5), drive(random, 3.0))
    })
}

/// Identical units, whose symmetry makes branch points and repeated eigenvalues.
fn ring(random: &mut Random) -> Model {
    let (size, input) = (2 + random.below(2), drive(random, 4.0));
    let [own, next, previous] = [random.between(0.0, 7.0), random.between(-8.0, 3.0), random.between(-8.0, 3.0)];
    let previous = [next, previous][random.below(2)];
    alike(size, [1e-9, 1.0], |k| {
        let term = |weight: f64, shift: usize| format!(" + {weight:?}*(x{} - 0.5)", (k + shift) % size);
        format!("logistic({input}{}{}{}) - x{k}", term(own, 0), term(next, 1), term(previous, size - 1))
    })
}

fn polynomial(random: &mut Random) -> Model {
    let size = 1 + random.below(3);
    alike(size, [-3.0, 3.0], |k| {
        let linear: String = (0..size).map(|j| format!(" + {:?}*x{j}", random.between(-2.0, 2.0))).collect();
        let product = format!("{:?}*x{}*x{}", random.between(-1.5, 1.5), random.below(size), random.below(size));
        format!("{}{linear} + {product} - x{k}^3", drive(random, 1.0))
    })
}

/// Equilibria lie on the faces and cross them at branch points. Half of the boxes hold the poles of the responses.
fn food_web(random: &mut Random) -> Model {
    let (size, low) = (2 + random.below(2), [0.0, -1.3][random.below(2)]);
    let response = |k| format!("{:?}/({:?} + x{k})", random.between(0.5, 2.0), random.between(0.2, 1.0));
    let responses: Vec<String> = (0..size).map(response).collect();
    alike(size, [low, 6.0], |k| {
        let growth = match k {
            0 => format!("1 - x0/(0.2 + {:?}*p)", random.between(2.0, 5.0)),
            _ => format!("x{}*{} - {:?} - 0.03*x{k}", k - 1, responses[k - 1], random.between(0.1, 0.6)),
        };
        let loss = if k + 1 < size { format!(" - x{}*{}", k + 1, responses[k]) } else { String::new() };
        format!("x{k}*({growth}{loss})")
    })
}

/// Hill functions with fractional powers, which are not defined below zero.
fn genes(random: &mut Random) -> Model {
    let size = 1 + random.below(4);
    alike(size, [1e-4, 12.0], |k| {
        let input = format!("(x{}/{:?})^{:?}", (k + 1) % size, random.decades(-0.4, 0.3), random.between(1.5, 6.0));
        let top = if random.below(2) == 0 { &input } else { "1" };
        let gain = if k == 0 { "(0.1 + 5*p)".into() } else { format!("{:?}", random.between(1.0, 5.0)) };
        format!("{:?} + {gain}*{top}/(1 + {input}) - {:?}*x{k}", random.decades(-3.0, -1.0), random.between(0.5, 1.5))
    })
}

/// Cubic autocatalysis in a flow reactor, with an intermediate that may be many decades faster.
fn reactions(random: &mut Random) -> Model {
    let (mut model, flow) = (Model::default(), format!("(0.005 + {:?}*p)", random.between(0.1, 0.4)));
    let (feed, decay) = (random.decades(-3.0, -1.0), random.between(0.01, 0.07));
    model.add("a", [1e-4, 1.1], format!("{flow}*(1 - a) - a*c"));
    model.add("b", [1e-6, 1.2], format!("{flow}*({feed:?} - b) + a*c - {decay:?}*b"));
    model.add("c", [0.0, 1.5], format!("{:?}*(b^2 - c)", random.decades(0.0, 13.0)));
    model
}

/// A membrane with a calcium current whose reversal potential is a logarithm. The box reaches zero calcium.
fn neuron(random: &mut Random) -> Model {
    let mut model = Model::default();
    let opening = format!("logistic((v + {:?})/9)", random.between(0.0, 15.0));
    let inward = format!("{:?}*{opening}*(12.5*ln(2000/c) - v)", random.between(2.0, 6.0));
    let outward = format!("{:?}*w*(v + 84) + 2*(v + 60)", random.between(4.0, 10.0));
    model.add("v", [-100.0, 80.0], format!("(200*p - 50 + {inward} - {outward})/20"));
    let gate = format!("logistic((v - {:?})/{:?})", random.between(0.0, 15.0), random.between(7.0, 15.0));
    model.add("w", [1e-9, 1.0], format!("{:?}*({gate} - w)", random.decades(-1.7, -0.5)));
    model.add("c", [0.0, 20.0], format!("{:?}*(0.1 + 0.003*{inward} - c)", random.decades(-3.0, -1.0)));
    model
}

/// Units with a threshold and a ceiling, so the field has corners.
fn rectified(random: &mut Random) -> Model {
    let size = 1 + random.below(3);
    alike(size, [-0.5, 1.5], |k| {
        let input: String = (0..size).map(|j| format!(" + {:?}*x{j}", random.between(-2.0, 2.5))).collect();
        format!("tanh(max({}{input}, 0)) - x{k}", drive(random, 1.0))
    })
}

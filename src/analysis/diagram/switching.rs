//! Branch switching: finds the branches that leave a branch point.
//!
//! They are the solutions on a small sphere round the point, found by Newton's method from directions in the
//! Jacobian's kernel. Nothing is assumed about symmetry or the number of branches.

use crate::field::Field;
use crate::numeric::flattest_directions;
use crate::numeric::newton::Newton;
use crate::numeric::random::Stream;
use crate::numeric::vector::{add_scaled, difference, distance, dot, moved, normalise, scaled};
use crate::solver::continuation::{FieldCurve, Node, correct};

/// Branches that only high-order terms tell apart are resolved on a larger sphere.
const RADII: [f64; 5] = [1e-4, 6e-4, 3e-3, 1.2e-2, 4e-2];
/// Enough for about 1500 branches, since a search goes on for four times as long as it finds new ones.
const MOST_TRIES: usize = 6000;

/// A branch point, and the radius of the sphere on which its branches were found.
#[derive(Debug, Clone)]
pub(super) struct KnownBranchPoint {
    pub y: Vec<f64>,
    pub radius: f64,
    /// Its place among the special points.
    pub special: usize,
}

/// The first nodes of the branches that leave a branch point.
#[derive(Debug, Default)]
pub(super) struct Exits {
    pub radius: f64,
    /// Each heads away from the branch point.
    pub nodes: Vec<Node>,
    /// Whether solutions were seen that do not form separate curves, or too many to list.
    pub unresolved: bool,
}

/// The branches that leave `y`, where `zeros` eigenvalues vanish. `beside` is a point of the branch nearby.
pub(super) fn exits(curve: &mut FieldCurve, y: &[f64], beside: &[f64], zeros: usize) -> Exits {
    let (mut jacobian, nearby) = (curve.field.jacobian(y), curve.field.jacobian(beside));
    let pattern = curve.field.pattern().clone();
    // Rows are equilibrated. One may vanish at the branch point, so its size nearby counts too.
    let sizes = [pattern.row_sizes(&jacobian), pattern.row_sizes(&nearby)];
    for (value, &(row, _)) in jacobian.iter_mut().zip(&pattern.entries) {
        *value /= sizes[0][row].max(sizes[1][row]).max(f64::MIN_POSITIVE);
    }
    // The parameter's column adds one dimension to the kernel.
    let Some(kernel) = flattest_directions(&pattern, &jacobian, zeros.max(1) + 1) else {
        return Exits { radius: RADII[0], nodes: Vec::new(), unresolved: true };
    };
    let mut best: Option<Exits> = None;
    for radius in RADII {
        let found = Sphere { curve, centre: y, radius }.solutions(&kernel);
        // Two of the solutions are on the branch that led here.
        if found.nodes.len() > 2 && !found.unresolved {
            return found;
        }
        if best.as_ref().is_none_or(|best| found.nodes.len() > best.nodes.len()) {
            best = Some(found);
        }
    }
    best.unwrap_or_default()
}

/// Newton's method on a sphere round a branch point.
struct Sphere<'a> {
    curve: &'a mut FieldCurve,
    centre: &'a [f64],
    radius: f64,
}

impl Sphere<'_> {
    /// The solutions that are reached from directions in the `kernel`. The opposite of each is tried next.
    fn solutions(&mut self, kernel: &[Vec<f64>]) -> Exits {
        let mut found = Exits { radius: self.radius, ..Exits::default() };
        let mut stream = Stream::new(0, 5);
        let patience = if kernel.len() == 2 { 24 } else { 60 * kernel.len() };
        let (mut tries, mut last_new, mut on_surface) = (0, 0, 0);
        let mut opposite: Option<Vec<f64>> = None;
        while tries < patience.max(4 * last_new) && tries < MOST_TRIES && on_surface < 20 {
            tries += 1;
            let direction = opposite.take().unwrap_or_else(|| combination(kernel, tries, &mut stream));
            let Some(node) = self.solution(&direction) else { continue };
            if found.nodes.iter().any(|known| distance(&known.y, &node.y) < 1e-4 * self.radius) {
                continue;
            }
            if self.is_isolated(&node, &mut stream) {
                opposite = Some(scaled(&difference(self.centre, &node.y), 1.0 / self.radius));
                found.nodes.push(node);
                last_new = tries;
            } else {
                on_surface += 1;
            }
        }
        found.unresolved = on_surface > 2 || (tries == MOST_TRIES && 2 * last_new > tries);
        found
    }

    /// Solves in the plane that touches the sphere, and moves the plane until it touches at the solution.
    fn solution(&mut self, direction: &[f64]) -> Option<Node> {
        let mut direction = direction.to_vec();
        for _ in 0..5 {
            let guess = moved(self.centre, self.radius, &direction);
            let newton = Newton { tolerance: 1e-8 * self.radius, ..Newton::patient(30.0 * self.radius) };
            let node = correct(self.curve, guess.clone(), &direction, newton).ok()?;
            if distance(&node.y, &guess) < 1e-3 * self.radius {
                // A branch through the centre crosses the sphere almost radially.
                return (dot(&node.tangent, &direction) > 0.9).then_some(node);
            }
            direction = difference(&node.y, self.centre);
            normalise(&mut direction).then_some(())?;
        }
        None
    }

    /// Whether Newton's method returns to `node` after a push, which it does not on a surface of solutions.
    fn is_isolated(&mut self, node: &Node, stream: &mut Stream) -> bool {
        let mut push = stream.direction(node.y.len());
        let along = dot(&push, &node.tangent);
        add_scaled(&mut push, -along, &node.tangent);
        let back =
            correct(self.curve, moved(&node.y, 1e-4 * self.radius, &push), &node.tangent, Newton::patient(self.radius));
        back.is_ok_and(|back| distance(&back.y, &node.y) < 1e-10 && distance(&back.tangent, &node.tangent) < 1e-4)
    }
}

/// A unit vector in the span of `basis`. In a plane, successive ones spread evenly round the circle.
fn combination(basis: &[Vec<f64>], index: usize, stream: &mut Stream) -> Vec<f64> {
    let angle = std::f64::consts::TAU * crate::numeric::random::golden_fraction(index);
    let weights = if basis.len() == 2 { vec![angle.cos(), angle.sin()] } else { stream.direction(basis.len()) };
    let mut sum = vec![0.0; basis[0].len()];
    weights.iter().zip(basis).for_each(|(weight, vector)| add_scaled(&mut sum, *weight, vector));
    sum
}

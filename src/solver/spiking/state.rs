//! The state of a network, and its time step.
//!
//! Cells are coupled all to all, so what a pool sends is one sum for each kind of synapse. Only the NMDA gating
//! saturates, and is kept for each cell.

use std::collections::VecDeque;

use super::constants::{ExternalInput, PoolConstants, StepConstants};
use super::convolution::Workspace;
use super::kernel::{self, Cells, Excitation, LANES, MembraneStep};
use crate::field::pools::Sent;
use crate::numeric::random::{Stream, mix};

/// With a step this many times the shortest time constant of a membrane, the second-order step diverges.
pub(crate) const UNSTABLE_STIFFNESS: f64 = 2.0;

pub(super) struct NetworkState {
    /// The steps taken.
    pub clock: u64,
    /// The largest ratio so far of the step to a membrane's time constant.
    pub stiffness: f64,
    pools: Vec<PoolState>,
    /// Spikes on their way: the step in which each arrives, its pool and its cell.
    pending: VecDeque<(u64, usize, u32)>,
    /// The four words of a xoshiro128++ generator in each lane, and the random words of the current step.
    generators: [[u32; LANES]; 4],
    bits: Vec<u32>,
    scratch: Vec<f32>,
    ring: Option<RingSums>,
    /// Fixed sums of gating that replace each pool's own in the recurrent input.
    pub clamp: Option<Vec<Sent>>,
}

struct PoolState {
    cells: Cells,
    /// Each cell's NMDA variables x and s. They are empty in an inhibitory pool.
    transmitter: Vec<f32>,
    gating: Vec<f32>,
    /// The sums of its cells' AMPA, NMDA and GABA gating.
    sent: Sent,
    fired: Vec<u32>,
}

/// In a ring, each cell has its own AMPA gating and its own sums.
struct RingSums {
    ampa_gating: Vec<f32>,
    conductances: [Vec<f32>; 2],
    workspace: Workspace,
}

impl NetworkState {
    /// Voltages start spread evenly from the leak's reversal to threshold, and the drive at its background's mean.
    pub fn new(constants: &StepConstants, seed: u64, trial: u64) -> Self {
        let (network, mut stream) = (&constants.network, Stream::new(seed, trial));
        let pool = |(index, pool): (usize, &PoolConstants)| {
            let (cell, lanes) = (network.cell(index), pool.size.next_multiple_of(LANES));
            let lowest = if cell.v_leak < cell.v_threshold { cell.v_leak } else { cell.v_reset };
            let mut voltage: Vec<f32> =
                (0..pool.size).map(|_| stream.between(lowest, cell.v_threshold) as f32).collect();
            let mut refractory_left = vec![0.0; pool.size];
            voltage.resize(lanes, pool.membrane.reset);
            refractory_left.resize(lanes, f32::INFINITY);
            let drive = vec![(network.background / 1000.0 * network.synapses.tau_ampa) as f32; lanes];
            let gating = vec![0.0; if network.pools[index].inhibitory { 0 } else { lanes }];
            let cells = Cells { voltage, drive, refractory_left };
            PoolState { cells, transmitter: gating.clone(), gating, sent: [0.0; 3], fired: Vec::new() }
        };
        let pools: Vec<PoolState> = constants.pools.iter().enumerate().map(pool).collect();
        let lanes = || pools.iter().map(|pool| pool.cells.voltage.len());
        let (start, zeros) = (mix(mix(!seed) ^ trial), || vec![0.0; pools[0].gating.len()]);
        let word = |word: usize, lane: usize| mix(start ^ mix((word * LANES + lane) as u64)) as u32;
        Self {
            clock: 0,
            stiffness: 0.0,
            pending: VecDeque::new(),
            generators: std::array::from_fn(|row| std::array::from_fn(|lane| word(row, lane))),
            bits: vec![0; lanes().sum::<usize>().next_multiple_of(2 * LANES)],
            scratch: vec![0.0; lanes().max().unwrap_or(0)],
            ring: constants.ring.as_ref().map(|ring| RingSums {
                ampa_gating: zeros(),
                conductances: [zeros(), zeros()],
                workspace: ring.workspace(),
            }),
            clamp: None,
            pools,
        }
    }

    /// The cells of each pool that spiked in the last step.
    pub fn fired(&self) -> impl Iterator<Item = &[u32]> {
        self.pools.iter().map(|pool| &pool.fired[..])
    }

    pub fn has_diverged(&self) -> bool {
        self.stiffness > UNSTABLE_STIFFNESS
    }

    pub fn step(&mut self, constants: &StepConstants) {
        // Every pool reads the sums before any of them changes.
        (0..self.pools.len()).for_each(|target| self.step_voltages(constants, target));
        // Tiny values are set to 0, since arithmetic near underflow is slow.
        let faded = |value: f64| if value > 1e-12 { value } else { 0.0 };
        for pool in &mut self.pools {
            let nmda = kernel::step_gating(&mut pool.transmitter, &mut pool.gating, constants.gating);
            pool.sent = [faded(pool.sent[0] * constants.decay[0]), nmda, faded(pool.sent[2] * constants.decay[1])];
        }
        self.step_drives(constants);
        self.deliver(constants);
        self.clock += 1;
    }

    fn step_voltages(&mut self, constants: &StepConstants, target: usize) {
        let (own, mut sums) = (&constants.pools[target], [0.0; 3]);
        for (source, weight) in own.weights.iter().enumerate() {
            let sent = self.clamp.as_ref().map_or(self.pools[source].sent, |clamp| clamp[source]);
            sums.iter_mut().zip(sent).for_each(|(sum, sent)| *sum += weight * sent);
        }
        let [ampa, nmda, gaba]: [f64; 3] = std::array::from_fn(|kind| own.gains[kind] * sums[kind]);
        let membrane = MembraneStep {
            fixed: own.membrane.fixed + gaba as f32,
            pull: own.membrane.pull + (gaba * constants.network.synapses.v_inhibitory) as f32,
            ..own.membrane
        };
        // The stiffness is estimated at threshold, where the magnesium block is weakest.
        let open = 1.0 / (1.0 + membrane.gamma * (membrane.slope * membrane.threshold).exp2());
        let total = f64::from(membrane.fixed) + f64::from(membrane.external) * own.mean_drive + ampa;
        let total = total + f64::from(open) * nmda;
        self.stiffness = self.stiffness.max(if total.is_nan() { f64::INFINITY } else { total });

        let pool = &mut self.pools[target];
        let excitation = match (&mut self.ring, &constants.ring) {
            (Some(RingSums { ampa_gating, conductances: [ampa, nmda], workspace }), Some(ring)) if target == 0 => {
                if own.gains[0] > 0.0 {
                    ring.apply(ampa_gating, own.gains[0] as f32, ampa, workspace);
                } else {
                    ampa.fill(0.0);
                }
                ring.apply(&pool.gating, own.gains[1] as f32, nmda, workspace);
                Excitation::Own([ampa, nmda])
            }
            _ => Excitation::Shared([ampa as f32, nmda as f32]),
        };
        pool.fired.clear();
        kernel::step_voltages(&mut pool.cells, membrane, excitation, &mut self.scratch, &mut pool.fired);
    }

    /// Steps each cell's external input, and adds a ring's cue.
    fn step_drives(&mut self, constants: &StepConstants) {
        let decay = constants.decay[0] as f32;
        kernel::draw_bits(&mut self.generators, &mut self.bits);
        if matches!(constants.pools[0].input, ExternalInput::Gaussian { .. }) {
            kernel::make_normal(&mut self.bits);
        }
        let mut unused = &self.bits[..];
        for (pool, own) in self.pools.iter_mut().zip(&constants.pools) {
            let (drive, bits);
            (drive, (bits, unused)) = (&mut pool.cells.drive, unused.split_at(pool.cells.voltage.len()));
            match &own.input {
                ExternalInput::Gaussian { pull, spread } => kernel::step_gaussian(drive, bits, decay, *pull, *spread),
                ExternalInput::Poisson(train) => train.add_to(drive, bits, decay),
            }
        }
        if let Some((train, arcs)) = &constants.pools[0].cue {
            for arc in arcs {
                kernel::draw_bits(&mut self.generators, &mut self.bits[..arc.len().next_multiple_of(LANES)]);
                train.add_to(&mut self.pools[0].cells.drive[arc.clone()], &self.bits, 1.0);
            }
        }
    }

    /// Queues this step's spikes, and adds those whose delay is over to the gating.
    fn deliver(&mut self, constants: &StepConstants) {
        if let Some(ring) = &mut self.ring {
            kernel::decay_gating(&mut ring.ampa_gating, constants.decay[0] as f32);
        }
        let due = self.clock.saturating_add(constants.delay);
        for (index, pool) in self.pools.iter().enumerate() {
            self.pending.extend(pool.fired.iter().map(|cell| (due, index, *cell)));
        }
        while let Some((_, index, cell)) = self.pending.pop_front_if(|(due, ..)| *due <= self.clock) {
            let pool = &mut self.pools[index];
            let Some(transmitter) = pool.transmitter.get_mut(cell as usize) else {
                pool.sent[2] += 1.0;
                continue;
            };
            *transmitter += 1.0;
            pool.sent[0] += 1.0;
            self.ring.iter_mut().for_each(|ring| ring.ampa_gating[cell as usize] += 1.0);
        }
    }
}

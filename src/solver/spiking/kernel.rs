//! The loops over cells, in single precision and without branches, which the compiler turns into vector instructions.
//!
//! Fused multiply-adds and the order of sums are spelled out, so every processor gives the same bits.

use std::iter::{repeat, zip};

use multiversion::multiversion;

/// Lists of cells are padded to a multiple of this, the number of floats in an AVX-512 vector.
pub(super) const LANES: usize = 16;
/// In one pass over the cells, a random word is compared with this many levels of the Poisson distribution.
pub(super) const LEVELS: usize = 7;
/// Gating below this is set to 0, since arithmetic near underflow is slow.
const NEGLIGIBLE: f32 = 1e-12;

/// Compiles functions for several instruction sets, and picks one when they are called.
macro_rules! vectorised {
    ($($item:item)*) => {
        $(#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+avx512bw+avx2+fma", "x86_64+avx2+fma"))] $item)*
    };
}

/// What one step does to the voltages of a pool. Conductances are multiplied by the step over the capacitance.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct MembraneStep {
    /// The conductance of the leak and GABA together.
    pub fixed: f32,
    /// The sum of those two conductances, each times its reversal potential.
    pub pull: f32,
    /// The conductance of a unit of external drive.
    pub external: f32,
    pub v_excitatory: f32,
    pub threshold: f32,
    pub reset: f32,
    /// The steps for which a cell is held at reset.
    pub refractory: f32,
    /// The magnesium block is 1/(1 + gamma*2^(slope*V)).
    pub gamma: f32,
    pub slope: f32,
}

/// The state of a pool's membranes. The padding is refractory for ever, so it never spikes.
#[derive(Debug, Clone)]
pub(super) struct Cells {
    pub voltage: Vec<f32>,
    /// The gating of the external synapses.
    pub drive: Vec<f32>,
    /// The steps that each is still refractory.
    pub refractory_left: Vec<f32>,
}

/// The recurrent AMPA and NMDA conductances: the same for all cells of a pool, or in a ring each cell's own.
#[derive(Debug, Clone, Copy)]
pub(super) enum Excitation<'a> {
    Shared([f32; 2]),
    Own([&'a [f32]; 2]),
}

/// What one step does to the NMDA synapses of a pool.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct NmdaStep {
    /// The opening in one step for each unit of transmitter, and the closing.
    pub opening: f32,
    pub closing: f32,
    /// The factor by which the transmitter decays.
    pub decay: f32,
}

vectorised! {
    /// Steps the voltages, and lists the cells that spike. `scratch` must be as long as the lists of `cells`.
    pub(super) fn step_voltages(
        cells: &mut Cells,
        membrane: MembraneStep,
        excitation: Excitation<'_>,
        scratch: &mut [f32],
        fired: &mut Vec<u32>,
    ) {
        // The magnesium block has a loop of its own, since one long chain of dependent operations stalls the processor.
        for (block, v) in zip(&mut *scratch, &cells.voltage) {
            *block = exp2(membrane.slope * v).mul_add(membrane.gamma, 1.0);
        }
        let any = match excitation {
            Excitation::Shared([ampa, nmda]) => integrate(cells, membrane, scratch, repeat((&ampa, &nmda))),
            Excitation::Own([ampa, nmda]) => integrate(cells, membrane, scratch, zip(ampa, nmda)),
        };
        if any {
            fire(cells, membrane, fired);
        }
    }

    /// Steps the NMDA synapses, and gives the sum of their gating.
    pub(super) fn step_gating(transmitter: &mut [f32], gating: &mut [f32], rates: NmdaStep) -> f64 {
        // Adding this puts a gating variable in the low 22 bits as a fixed-point number, which can be summed in any
        // order with the same result. The sum of 512 of them fits into 32 bits.
        const OFFSET: f32 = 2.0;
        let mut total = 0.0;
        for (transmitter, gating) in zip(transmitter.chunks_mut(512), gating.chunks_mut(512)) {
            let mut sum = (OFFSET.to_bits()).wrapping_mul(gating.len() as u32).wrapping_neg();
            for (x, s) in zip(transmitter, gating) {
                let opening = rates.opening * *x;
                let total = opening + rates.closing;
                *s = flushed(total.mul_add(-*s, opening).mul_add(total.mul_add(-0.5, 1.0), *s));
                *x = flushed(*x * rates.decay);
                sum = sum.wrapping_add((*s + OFFSET).to_bits());
            }
            total += f64::from(sum);
        }
        total / f64::from(1 << 22)
    }

    pub(super) fn decay_gating(gating: &mut [f32], decay: f32) {
        for gating in gating {
            *gating = flushed(*gating * decay);
        }
    }

    /// Sets `sums` to the sum of the projections of `values` on `waves`, each times its gain and `factor`.
    pub(super) fn filter_modes(waves: &[f32], gains: &[f32], factor: f32, values: &[f32], sums: &mut [f32]) {
        sums.fill(0.0);
        for (wave, gain) in zip(waves.chunks(values.len()), gains) {
            let mut products = [0.0_f32; 2 * LANES];
            for (wave, values) in zip(wave.as_chunks::<{ 2 * LANES }>().0, values.as_chunks::<{ 2 * LANES }>().0) {
                for (product, (wave, value)) in zip(&mut products, zip(wave, values)) {
                    *product = wave.mul_add(*value, *product);
                }
            }
            let amplitude = factor * gain * total(&products);
            for (sum, wave) in zip(&mut *sums, wave) {
                *sum = wave.mul_add(amplitude, *sum);
            }
        }
    }

    /// Fills `bits` from a xoshiro128++ generator (Blackman and Vigna, 2021) in each lane.
    pub(super) fn draw_bits(state: &mut [[u32; LANES]; 4], bits: &mut [u32]) {
        let [mut a, mut b, mut c, mut d] = *state;
        for block in bits.as_chunks_mut::<LANES>().0 {
            for lane in 0..LANES {
                block[lane] = a[lane].wrapping_add(d[lane]).rotate_left(7).wrapping_add(a[lane]);
                let (mixed_c, mixed_d) = (c[lane] ^ a[lane], d[lane] ^ b[lane]);
                (a[lane], c[lane], d[lane]) = (a[lane] ^ mixed_d, mixed_c ^ (b[lane] << 9), mixed_d.rotate_left(11));
                b[lane] ^= mixed_c;
            }
        }
        *state = [a, b, c, d];
    }

    /// Turns an even number of random words into the bits of normal deviates, by the method of Box and Muller.
    pub(super) fn make_normal(bits: &mut [u32]) {
        let (radii, angles) = bits.split_at_mut(bits.len() / 2);
        for bits in &mut *radii {
            *bits = squared_radius(*bits).to_bits();
        }
        for (radius, angle) in zip(radii, angles) {
            let ([cosine, sine], length) = (direction(*angle), f32::from_bits(*radius).sqrt());
            (*radius, *angle) = ((length * cosine).to_bits(), (length * sine).to_bits());
        }
    }

    /// Sets each drive to `decay` times itself, plus `pull`, plus `spread` times a normal deviate.
    pub(super) fn step_gaussian(drive: &mut [f32], normals: &[u32], decay: f32, pull: f32, spread: f32) {
        for (drive, normal) in zip(drive, normals) {
            *drive = f32::from_bits(*normal).mul_add(spread, drive.mul_add(decay, pull));
        }
    }

    /// Sets each drive to `decay` times itself, plus `weight` for each of `levels` that its random bits exceed.
    pub(super) fn step_poisson(drive: &mut [f32], bits: &[u32], decay: f32, weight: f32, levels: [i32; LEVELS]) {
        for (drive, bits) in zip(drive, bits) {
            let count = levels.iter().fold(0_i32, |count, level| count.wrapping_add(i32::from(*bits as i32 > *level)));
            let next = drive.mul_add(decay, weight * count as f32);
            *drive = if next.abs() > NEGLIGIBLE { next } else { 0.0 };
        }
    }
}

/// Steps dV/dt = pull - total*V to second order, with the conductances held constant. Says whether any cell has reached
/// the threshold.
#[inline(always)]
fn integrate<'a>(
    cells: &mut Cells,
    m: MembraneStep,
    blocks: &[f32],
    excitation: impl Iterator<Item = (&'a f32, &'a f32)>,
) -> bool {
    let mut reached = 0_u32;
    let own = zip(zip(&mut cells.voltage, &mut cells.refractory_left), zip(&cells.drive, blocks));
    for (((v, refractory_left), (drive, block)), (ampa, nmda)) in zip(own, excitation) {
        let excitation = drive.mul_add(m.external, *ampa) + nmda / block;
        let total = m.fixed + excitation;
        let change = total.mul_add(-*v, excitation.mul_add(m.v_excitatory, m.pull));
        // Choosing the factor and not the voltage avoids a masked store, which is slow on some processors.
        *v = change.mul_add(if *refractory_left > 0.0 { 0.0 } else { total.mul_add(-0.5, 1.0) }, *v);
        *refractory_left -= 1.0;
        reached |= u32::from(*v >= m.threshold);
    }
    reached != 0
}

/// Resets the cells that have reached the threshold, and lists them.
#[inline(always)]
fn fire(cells: &mut Cells, m: MembraneStep, fired: &mut Vec<u32>) {
    for (block, voltages) in cells.voltage.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
        if voltages.iter().fold(false, |any, v| any | (*v >= m.threshold)) {
            for (lane, v) in voltages.iter_mut().enumerate().filter(|(_, v)| **v >= m.threshold) {
                (*v, cells.refractory_left[block * LANES + lane]) = (m.reset, m.refractory);
                fired.push((block * LANES + lane) as u32);
            }
        }
    }
}

/// A sum in a fixed order. Inlined, this would keep the loop that fills `parts` from using whole vectors.
#[inline(never)]
fn total(parts: &[f32; 2 * LANES]) -> f32 {
    let mut sums = [0.0; 4];
    parts.as_chunks::<4>().0.iter().for_each(|part| zip(&mut sums, part).for_each(|(sum, part)| *sum += part));
    (sums[0] + sums[2]) + (sums[1] + sums[3])
}

#[inline(always)]
fn flushed(value: f32) -> f32 {
    if value > NEGLIGIBLE { value } else { 0.0 }
}

/// 2^x to a relative error of 3e-7, by a polynomial in the fraction of x. Limiting |x| to 60 prevents overflow.
#[inline(always)]
fn exp2(x: f32) -> f32 {
    // Adding this rounds to a whole number, which then sits in the low bits.
    const ROUNDER: f32 = 12_582_912.0;
    let x = if x < 60.0 { x } else { 60.0 };
    let x = if x > -60.0 { x } else { -60.0 };
    let shifted = x + ROUNDER;
    let r = x - (shifted - ROUNDER);
    let high = r.mul_add(1.327_647_2e-3, 9.675_541e-3).mul_add(r, 5.550_713e-2);
    let power = high.mul_add(r, 0.240_221_2).mul_add(r, 0.693_146_94).mul_add(r, 1.000_000_1);
    f32::from_bits(power.to_bits().wrapping_add(shifted.to_bits() << 23))
}

/// -2 ln U for U uniform in (0, 1), by the series of artanh in the mantissa. Deviates thus stay below 6.7.
#[inline(always)]
fn squared_radius(bits: u32) -> f32 {
    let x = ((bits >> 1) as i32 as f32).mul_add(1.0 / 2_147_483_648.0, 0.5 / 2_147_483_648.0);
    let exponent = (x.to_bits() as i32).wrapping_sub(std::f32::consts::FRAC_1_SQRT_2.to_bits() as i32) >> 23;
    let mantissa = f32::from_bits(x.to_bits().wrapping_sub((exponent << 23) as u32));
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    let square = s * s;
    let series = square.mul_add(4.0 / 7.0, 4.0 / 5.0).mul_add(square, 4.0 / 3.0).mul_add(square, 4.0);
    (exponent as f32).mul_add(2.0 * std::f32::consts::LN_2, s * series).abs()
}

/// A uniformly random point on the unit circle, by Taylor series. The bits give an angle in its right half, and the
/// lowest bit mirrors it.
#[inline(always)]
fn direction(bits: u32) -> [f32; 2] {
    let x = (bits | 1) as i32 as f32 * (std::f32::consts::PI / 4_294_967_296.0);
    let s = x * x;
    let sine = s.mul_add(1.0 / 362_880.0, -1.0 / 5040.0).mul_add(s, 1.0 / 120.0).mul_add(s, -1.0 / 6.0);
    let cosine = s.mul_add(-1.0 / 3_628_800.0, 1.0 / 40_320.0).mul_add(s, -1.0 / 720.0).mul_add(s, 1.0 / 24.0);
    [f32::from_bits(cosine.mul_add(s, -0.5).mul_add(s, 1.0).to_bits() ^ bits << 31), x * sine.mul_add(s, 1.0)]
}

//! A network of conductance-based integrate-and-fire cells, as a system file states it.
//!
//! One description holds formulas as they are read, and numbers once parameters are put in. Units are ms, mV, nS, pF
//! and Hz.

use std::f64::consts::{PI, SQRT_2, TAU};

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

/// Declares a struct whose fields are all formulas or all numbers, each with its name in a file.
macro_rules! values {
    ($(#[$doc:meta])* $name:ident { $($(#[$field_doc:meta])* $field:ident: $spelt:literal,)* }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
        #[serde(deny_unknown_fields)]
        pub(crate) struct $name<T = f64> {
            $($(#[$field_doc])* #[serde(rename = $spelt)] pub $field: T,)*
        }

        impl<T> $name<T> {
            fn map<U>(&self, change: &mut dyn FnMut(&T) -> U) -> $name<U> {
                $name { $($field: change(&self.$field),)* }
            }

            fn visit(&mut self, visit: &mut dyn FnMut(&mut T)) {
                $(visit(&mut self.$field);)*
            }

            /// Each value, with its name in a file.
            pub(crate) fn named(&self) -> Vec<(&'static str, &T)> {
                vec![$(($spelt, &self.$field),)*]
            }
        }
    };
}

values! {
    /// A kind of cell, with the conductance of one synapse of each kind onto it.
    CellType {
        capacitance: "C",
        g_leak: "g_L",
        v_leak: "V_L",
        v_threshold: "V_thr",
        v_reset: "V_reset",
        t_ref: "t_ref",
        g_ext: "g_ext",
        g_ampa: "g_AMPA",
        g_nmda: "g_NMDA",
        g_gaba: "g_GABA",
    }
}

values! {
    /// What all synapses share. The magnesium block scales the NMDA conductance by 1/(1 + gamma*exp(-beta*V)).
    Synapses {
        v_excitatory: "V_E",
        v_inhibitory: "V_I",
        /// The decay time of external synapses too.
        tau_ampa: "tau_AMPA",
        tau_gaba: "tau_GABA",
        tau_nmda: "tau_NMDA",
        tau_rise: "tau_rise",
        alpha: "alpha",
        beta: "beta",
        gamma: "gamma",
        delay: "delay",
    }
}

values! {
    /// Gaussian weights of mean 1 between the cells of a ring. Cell i of N sits at the angle 2*pi*i/N - pi.
    Ring {
        w_plus: "w_plus",
        w_sigma: "w_sigma",
    }
}

values! {
    /// A second Poisson train onto the cells of an arc of a ring.
    Cue {
        rate: "rate",
        /// The size of an input spike, relative to one of the background.
        weight: "weight",
        centre: "centre",
        width: "width",
    }
}

/// How the external input varies about its mean.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Drive {
    Poisson,
    /// An Ornstein-Uhlenbeck process with the mean and variance of the Poisson input.
    Gaussian,
}

/// Cells of one kind with the same inputs, or else a ring.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Pool<T = f64> {
    pub name: String,
    pub size: T,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub inhibitory: bool,
    /// A rate that is added to the background.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stimulus: Option<T>,
    /// The weight of the synapses from each pool onto this one, where it is not 1.
    #[serde(default = "IndexMap::new", skip_serializing_if = "IndexMap::is_empty")]
    pub weights: IndexMap<String, T>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ring: Option<Ring<T>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cue: Option<Cue<T>>,
}

/// Pools that are coupled all to all. A ring network has two, the ring and then an inhibitory pool, and no `weights`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Network<T = f64> {
    pub excitatory: CellType<T>,
    pub inhibitory: CellType<T>,
    pub synapses: Synapses<T>,
    pub drive: Drive,
    /// The rate of all external synapses of a cell together.
    pub background: T,
    pub pools: Vec<Pool<T>>,
    /// The time step, unless a protocol has its own.
    pub dt: T,
    /// The length of the sliding window over which a pool's rate is counted.
    pub window: T,
}

impl<T> Network<T> {
    pub(crate) fn map<U>(&self, change: &mut dyn FnMut(&T) -> U) -> Network<U> {
        let pool = |pool: &Pool<T>| Pool {
            name: pool.name.clone(),
            size: change(&pool.size),
            inhibitory: pool.inhibitory,
            stimulus: pool.stimulus.as_ref().map(&mut *change),
            weights: pool.weights.iter().map(|(source, weight)| (source.clone(), change(weight))).collect(),
            ring: pool.ring.as_ref().map(|ring| ring.map(change)),
            cue: pool.cue.as_ref().map(|cue| cue.map(change)),
        };
        Network {
            pools: self.pools.iter().map(pool).collect(),
            excitatory: self.excitatory.map(change),
            inhibitory: self.inhibitory.map(change),
            synapses: self.synapses.map(change),
            drive: self.drive,
            background: change(&self.background),
            dt: change(&self.dt),
            window: change(&self.window),
        }
    }

    /// Visits every value, in an order that depends on the network's shape alone.
    pub(crate) fn visit(&mut self, visit: &mut dyn FnMut(&mut T)) {
        for pool in &mut self.pools {
            [&mut pool.size]
                .into_iter()
                .chain(&mut pool.stimulus)
                .chain(pool.weights.values_mut())
                .for_each(&mut *visit);
            pool.ring.iter_mut().for_each(|ring| ring.visit(visit));
            pool.cue.iter_mut().for_each(|cue| cue.visit(visit));
        }
        self.excitatory.visit(visit);
        self.inhibitory.visit(visit);
        self.synapses.visit(visit);
        [&mut self.background, &mut self.dt, &mut self.window].into_iter().for_each(visit);
    }

    /// The weights of the ring, if there is one. It is pool 0, and its interneurons are pool 1.
    pub fn ring(&self) -> Option<&Ring<T>> {
        self.pools.first()?.ring.as_ref()
    }

    pub fn cell(&self, pool: usize) -> &CellType<T> {
        if self.pools[pool].inhibitory { &self.inhibitory } else { &self.excitatory }
    }
}

impl Network {
    /// The rate of external input onto a cell of `pool`, without any cue.
    pub fn input_rate(&self, pool: usize) -> f64 {
        self.background + self.pools[pool].stimulus.unwrap_or(0.0)
    }

    /// The mean weight from a cell of pool `source` onto one of `target`.
    pub fn weight(&self, target: usize, source: usize) -> f64 {
        self.pools[target].weights.get(&self.pools[source].name).copied().unwrap_or(1.0)
    }
}

impl<T> Pool<T> {
    /// The name of the state that is this pool's rate.
    pub fn rate_name(&self) -> String {
        format!("nu_{}", self.name)
    }
}

impl Ring {
    /// The weight between distant cells, which makes the mean weight 1. `share` is the Gaussian's mean over the ring.
    pub fn baseline(&self) -> f64 {
        let share = self.w_sigma * libm::erf(PI / (SQRT_2 * self.w_sigma)) / TAU.sqrt();
        (1.0 - self.w_plus * share) / (1.0 - share)
    }

    /// The weight between cells that are `distance` apart, which is at most pi.
    pub fn weight(&self, distance: f64) -> f64 {
        let baseline = self.baseline();
        baseline + (self.w_plus - baseline) * (-0.5 * (distance / self.w_sigma).powi(2)).exp()
    }
}

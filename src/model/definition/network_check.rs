//! Refuses networks that cannot exist.

use std::f64::consts::{PI, TAU};

use super::network::{CellType, Network, Pool};
use crate::base::error::{clipped, rounded, unknown};
use crate::base::limits;
use crate::formula::is_name;

type Checked = Result<(), String>;

impl<T> Network<T> {
    /// Checks what no parameter can change.
    pub(crate) fn check_shape(&self) -> Checked {
        if !(1..=limits::POOLS).contains(&self.pools.len()) {
            return Err(format!("a network has 1 to {} pools, not {}", limits::POOLS, self.pools.len()));
        }
        let names = || self.pools.iter().map(|pool| pool.name.as_str());
        for (index, pool) in self.pools.iter().enumerate() {
            let name = clipped(&pool.name);
            if pool.name.is_empty() || !is_name(&pool.rate_name()) {
                return Err(format!("`{name}` cannot name a pool: use letters, digits and _"));
            }
            if names().take(index).any(|earlier| earlier == pool.name) {
                return Err(format!("there are two pools named `{name}`"));
            }
            if let Some(source) = pool.weights.keys().find(|source| names().all(|known| known != *source)) {
                return Err(format!("among the weights onto pool `{name}`: {}", unknown("pool", source, names())));
            }
            if pool.cue.is_some() && pool.ring.is_none() {
                return Err(format!("pool `{name}` is no ring, so it takes a `stimulus` and not a `cue`"));
            }
        }
        let is_plain = |pool: &Pool<T>| pool.ring.is_none();
        match &self.pools[..] {
            pools if pools.iter().all(is_plain) => Ok(()),
            [ring, other] if !ring.inhibitory && other.inhibitory && is_plain(other) => {
                require(ring.weights.is_empty() && other.weights.is_empty(), || {
                    "a network with a ring takes no `weights`; scale its conductances".into()
                })
            }
            _ => Err("a network with a ring has two pools: the excitatory ring, then its inhibitory cells".into()),
        }
    }
}

impl Network {
    /// Says why these values describe no network, if they do not.
    pub fn check(&self) -> Checked {
        self.excitatory.check("excitatory")?;
        self.inhibitory.check("inhibitory")?;
        for (name, &value) in self.synapses.named() {
            let what = || format!("`{name}` of the synapses");
            match name {
                "V_E" | "V_I" | "beta" => finite(what, value)?,
                "alpha" | "gamma" | "delay" => not_negative(what, value)?,
                _ => positive(what, value)?,
            }
        }
        not_negative(|| "the background rate".into(), self.background)?;
        positive(|| "the window of the rates".into(), self.window)?;
        (0..self.pools.len()).try_for_each(|pool| self.check_pool(pool))?;
        require(self.pools.iter().map(|pool| pool.size).sum::<f64>() <= limits::CELLS as f64, || {
            format!("there are more than {} cells", limits::CELLS)
        })?;
        self.check_step(self.dt)
    }

    /// Says why `dt` cannot be the time step, if it cannot.
    pub fn check_step(&self, dt: f64) -> Checked {
        positive(|| "the time step".into(), dt)?;
        for (kind, cell) in [("excitatory", &self.excitatory), ("inhibitory", &self.inhibitory)] {
            require(dt <= cell.t_ref, || {
                let (dt, t_ref) = (rounded(dt), rounded(cell.t_ref));
                format!("the time step of {dt} ms is above the refractory time of {kind} cells, {t_ref} ms")
            })?;
        }
        Ok(())
    }

    fn check_pool(&self, index: usize) -> Checked {
        let pool = &self.pools[index];
        let name = || clipped(&pool.name);
        finite(|| format!("the size of pool `{}`", name()), pool.size)?;
        // Sizes are rounded to whole cells.
        require(pool.size >= 0.5, || {
            format!("pool `{}` is empty: its size is {}, and it needs at least one cell", name(), rounded(pool.size))
        })?;
        let input = || format!("the input rate of pool `{}`, background and stimulus together,", name());
        not_negative(input, self.input_rate(index))?;
        for (source, &weight) in &pool.weights {
            not_negative(|| format!("the weight from pool `{}` onto pool `{}`", clipped(source), name()), weight)?;
        }
        if let Some(ring) = &pool.ring {
            ring.named().into_iter().try_for_each(|(name, value)| not_negative(|| format!("`{name}`"), *value))?;
            require(ring.w_sigma > 0.0 && ring.w_sigma <= 100.0, || {
                format!("`w_sigma` must be above 0 and at most 100 rad, but it is {}", rounded(ring.w_sigma))
            })?;
            not_negative(|| "the weight between distant cells, which w_plus and w_sigma set,".into(), ring.weight(PI))?;
        }
        for (name, &value) in pool.cue.iter().flat_map(|cue| cue.named()) {
            let what = || format!("the cue's {name}");
            if name == "centre" {
                finite(what, value)?
            } else {
                not_negative(what, value)?
            }
            require(name != "width" || value <= TAU, || "the cue is wider than the ring".into())?;
        }
        Ok(())
    }
}

impl CellType {
    fn check(&self, kind: &str) -> Checked {
        for (name, &value) in self.named() {
            let what = || format!("`{name}` of {kind} cells");
            match name {
                "C" | "g_L" | "t_ref" => positive(what, value)?,
                "V_L" | "V_thr" | "V_reset" => finite(what, value)?,
                _ => not_negative(|| format!("the conductance `{name}` onto {kind} cells"), value)?,
            }
        }
        require(self.v_reset < self.v_threshold, || format!("`V_reset` of {kind} cells must be below their `V_thr`"))
    }
}

fn require(holds: bool, fault: impl FnOnce() -> String) -> Checked {
    if holds { Ok(()) } else { Err(fault()) }
}

fn finite(what: impl Fn() -> String, value: f64) -> Checked {
    require(value.is_finite(), || format!("{} is {value}, not a finite number", what()))
}

fn not_negative(what: impl Fn() -> String, value: f64) -> Checked {
    finite(&what, value)?;
    require(value >= 0.0, || format!("{} cannot be negative, but it is {}", what(), rounded(value)))
}

fn positive(what: impl Fn() -> String, value: f64) -> Checked {
    finite(&what, value)?;
    require(value > 0.0, || format!("{} must be positive, but it is {}", what(), rounded(value)))
}

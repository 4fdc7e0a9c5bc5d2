//! Bumps of rings: one solve from a good start, whole cold predictions, and fits.

use std::time::Instant;

use foldline::{Bump, BumpOptions, System, refine_bump};

use crate::measure::foldline;

pub fn bumps() {
    let (system, start) = (System::open("ring_spiking").unwrap(), Bump::new(0.1, 40.0, 1.2, 4.0));
    let once = |_| {
        let clock = Instant::now();
        std::hint::black_box(refine_bump(&system, &start, &BumpOptions::default()).unwrap());
        clock.elapsed()
    };
    let mut times: Vec<_> = (0..1001).map(once).collect();
    times.sort();
    println!("  {:34} {:8.4} ms           target 0.5 ms", "spiking, from a good start", 1e3 * times[500].as_secs_f64());
    for (name, arguments, target) in [
        ("predict ring_rate", "predict ring_rate", 0.1),
        ("predict ring_spiking", "predict ring_spiking", 0.1),
        ("fit ring_rate", "fit ring_rate --target g0=2,g1=44,g_sigma=0.6,g_r=3", 0.2),
        ("fit ring_spiking, red", "fit ring_spiking --target g1=50,g_sigma=0.6", 2.0),
        ("fit ring_spiking, blue", "fit ring_spiking --target g1=20,g_sigma=1.2", 2.0),
        ("fit ring_spiking, green", "fit ring_spiking --target g1=25,g_r=8", 2.0),
    ] {
        let cost = foldline(&["bump"].into_iter().chain(arguments.split(' ')).collect::<Vec<_>>(), 5);
        println!("  {name:34} {:8.4} s {:6.1} MB  target {target} s", cost.seconds, cost.megabytes);
    }
}

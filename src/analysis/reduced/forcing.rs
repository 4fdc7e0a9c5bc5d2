//! Decides what becomes of time: it is held, it is the phase of a periodic forcing, or only time since events matters.

use super::Request;
use super::structure::Structure;
use crate::base::error::{Error, Result, clipped, rounded};
use crate::formula::{Evaluator, NodeId};
use crate::model::{EventNodes, Rewrite, StateRole, Time};
use crate::numeric::Interval;
use crate::numeric::random::Stream;

/// A period that was given is checked at this many times, and so many periods after each.
const CHECKS: usize = 400;
const LATER: [f64; 4] = [1.0, 2.0, 11.0, 1000.0];
/// It may be off by this share, as it is if typed with seven digits.
const TYPED: f64 = 1e-6;
/// A shift of time that is no period by chance.
pub(super) const ANY_TIME: f64 = 0.731_058;

impl Structure {
    /// Sets the time of `rewrite`, and says whether the rates depend on a time that is held.
    pub fn settle_time(&mut self, rewrite: &mut Rewrite, request: &Request) -> Result<bool> {
        let (clock, (rates, mut events)) = (self.clock(), self.within(&self.read_states(&request.needed)));
        let roots = |events: &[EventNodes]| {
            rates.iter().copied().chain(events.iter().flat_map(EventNodes::roots)).collect::<Vec<_>>()
        };
        let is_free = request.for_cycles && request.at_time.is_none() && self.time_range.is_none();
        let reads_time = self.graph.inputs_of(&roots(&events)).contains(&clock);
        if let Some(text) = request.period.filter(|_| !reads_time || !is_free) {
            let cause = if reads_time { "time is held" } else { "the model does not depend on time" };
            return Err(Error::input(format!("the period `{}` is of no use, since {cause}", clipped(text))));
        }
        if is_free && reads_time {
            // An event that waits for one time, such as the start, is no part of a forcing.
            events.retain(|event| !self.fires_once(event));
            if let Some(period) = self.period_of(&roots(&events), request)? {
                self.events = self.events.iter().filter(|event| !self.fires_once(event)).cloned().collect();
                rewrite.time = Time::Periodic(self.export(&[period], rewrite)[0]);
                return Ok(false);
            }
            if let Some(stamps) = self.stamps(&rates, &events) {
                for stamp in stamps {
                    (rewrite.roles[self.states[stamp]], self.rates[stamp]) =
                        (StateRole::Stamp, self.graph.constant(-1.0));
                }
                self.hold(0.0);
                return Ok(false);
            }
        }
        self.drop_timed_events();
        if self.time_range.is_some() {
            return Ok(false);
        }
        let (rates, events) = self.within(&self.read_states(&request.needed));
        let roots: Vec<NodeId> = rates.into_iter().chain(events.iter().flat_map(EventNodes::roots)).collect();
        let holds_time = self.graph.inputs_of(&roots).contains(&clock);
        if reads_time {
            self.hold(request.at_time.unwrap_or(0.0));
        }
        Ok(holds_time)
    }

    /// Whether an event's margin is a straight line in time.
    fn fires_once(&self, event: &EventNodes) -> bool {
        let (mut shifts, inputs) = (vec![0.0; self.clock() + 1], self.graph.inputs_of(&[event.margin]));
        shifts[self.clock()] = ANY_TIME;
        inputs.iter().all(|input| *input >= self.clock())
            && self.graph.gains(&[event.margin], &shifts, &self.samples()[0])[0].is_some_and(|gain| gain != 0.0)
    }

    fn drop_timed_events(&mut self) {
        let (graph, clock) = (&self.graph, self.clock());
        self.events.retain(|event| graph.inputs_of(&[event.margin]).iter().any(|input| *input < clock));
    }

    pub fn hold(&mut self, time: f64) {
        self.drop_timed_events();
        let (clock, time) = (self.clock(), self.graph.constant(time));
        let mut held = |roots: &[NodeId]| self.graph.substitute(roots, |input| (input == clock).then_some(time));
        self.rates = held(&self.rates);
        for event in &mut self.events {
            event
                .states
                .iter_mut()
                .map(|(_, value)| value)
                .chain([&mut event.margin])
                .for_each(|node| *node = held(&[*node])[0]);
        }
    }

    /// The period of `roots` in time, if they have one.
    fn period_of(&mut self, roots: &[NodeId], request: &Request) -> Result<Option<NodeId>> {
        let (clock, samples) = (self.clock(), self.samples());
        let Some(period) = self.period.or_else(|| self.graph.period(roots, clock, clock + 1, &samples)) else {
            return Ok(None);
        };
        let sides = self.everywhere();
        let range = Evaluator::<Interval>::of(&self.graph, sides.len(), &[period]).run(&[&sides]).next();
        if !range.is_some_and(|range| range.low > 0.0 && range.high < f64::INFINITY) {
            return Err(Error::input(
                "the forcing's period must be finite and positive over the whole range, and depend on parameters alone; \
                 leave out a frequency of 0, or hold time with --at-time",
            ));
        }
        request.period.iter().try_for_each(|text| self.check_period(roots, period, text))?;
        Ok(Some(period))
    }

    /// Refuses a period after which the formulas are not the same.
    fn check_period(&self, roots: &[NodeId], period: NodeId, text: &str) -> Result<()> {
        let (clock, mut stream) = (self.clock(), Stream::new(0, 14));
        let states = self.initial().iter().map(|x| x + stream.between(0.01, 0.1) * if *x == 0.0 { 1.0 } else { *x });
        let states: Vec<f64> = states.collect();
        let mut evaluator =
            Evaluator::<f64>::of(&self.graph, clock + 1 + self.varied.len(), &[roots, &[period]].concat());
        for sample in self.samples() {
            let mut at = |time: f64| evaluator.run(&[&states, &[time], &sample]).collect::<Vec<f64>>();
            let period = at(0.0)[roots.len()];
            for check in 0..CHECKS {
                let (time, periods) = (stream.uniform() * period, LATER[check % LATER.len()]);
                let later = time + periods * period;
                // The value must recur within the error of the period.
                let [now, early, late] = [time, later - TYPED * later, later + TYPED * later].map(&mut at);
                let differs = |k: usize| {
                    (now[k] - early[k].midpoint(late[k])).abs() > (early[k] - late[k]).abs() + 1e-4 * now[k].abs()
                };
                if (0..roots.len()).any(differs) {
                    let [time, later] = [time, later].map(rounded);
                    return Err(Error::input(format!(
                        "`{}` is no period of this model: it differs between the times {time} and {later}",
                        clipped(text)
                    )));
                }
            }
        }
        Ok(())
    }
}

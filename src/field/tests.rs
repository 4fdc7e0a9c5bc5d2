//! Compiled fields keep their digits where a formula, as typed, divides zero by zero.

use crate::formula::{Evaluator, Graph, NodeId, Operand, Unary};
use crate::model::System;
use crate::numeric::Interval;
use crate::numeric::random::Stream;

#[test]
fn rates_with_a_removable_zero_are_accurate_at_and_near_it() {
    for formula in [
        "(v + 40)/(1 - exp(-(v + 40)/10))/10",
        "-0.1*(v + 40)/(exp(-(40 + v)/10) - 1)",
        "(0.1*v + 4)/(1 - exp(-0.1*v - 4))",
    ] {
        let text = format!("System(states: {{\"v\": ()}}, equations: [\"v' = {formula}\"])");
        let mut field = System::from_ron(&text).unwrap().field(&[]).unwrap();
        for offset in [0.0, 1e-14, -1e-9, 1e-5, -1e-3] {
            let (z, mut value, mut slope) = (offset / 10.0, [0.0], [0.0]);
            field.linearise(&[offset - 40.0], &mut value, &mut slope);
            let bend = field.jacobian_derivative(&[offset - 40.0], &[&[1.0]])[0];
            assert!((value[0] - (1.0 + z / 2.0 + z * z / 12.0)).abs() < 1e-14, "{formula} at {offset}");
            assert!((10.0 * slope[0] - (0.5 + z / 6.0 - z * z * z / 180.0)).abs() < 1e-14, "{formula} at {offset}");
            assert!((100.0 * bend - (1.0 / 6.0 - z * z / 60.0)).abs() < 1e-13, "{formula} at {offset}");
        }
    }
}

/// Formulas in x with their Taylor coefficients at 0, where the parameters a and b are 2 and 3.
const SERIES: &[(&str, [f64; 5])] = &[
    ("1-exp(-x)", [0.0, 1.0, -0.5, 1.0 / 6.0, -1.0 / 24.0]),
    ("a*exp(x)-a", [0.0, 2.0, 1.0, 1.0 / 3.0, 1.0 / 12.0]),
    ("1-3*x-1/exp(x)", [0.0, -2.0, -0.5, 1.0 / 6.0, -1.0 / 24.0]),
    ("exp(1)^x/a-1/a", [0.0, 0.5, 0.25, 1.0 / 12.0, 1.0 / 48.0]),
    ("ln(1+x)", [0.0, 1.0, -0.5, 1.0 / 3.0, -0.25]),
    ("49*log((49-x)/49)", [0.0, -1.0, -0.5 / 49.0, -1.0 / 7203.0, -0.25 / 117_649.0]),
    ("1-cos(x)", [0.0, 0.0, 0.5, 0.0, -1.0 / 24.0]),
    ("b*cosh(x)-b", [0.0, 0.0, 1.5, 0.0, 0.125]),
    ("(1-exp(-x))/x", [1.0, -0.5, 1.0 / 6.0, -1.0 / 24.0, 1.0 / 120.0]),
    ("1/x-exp(-x)/x", [1.0, -0.5, 1.0 / 6.0, -1.0 / 24.0, 1.0 / 120.0]),
    ("(1-exp(-a*x))/(a*x)", [1.0, -1.0, 2.0 / 3.0, -1.0 / 3.0, 2.0 / 15.0]),
    ("(1-exp(a*x-b*x))/x", [1.0, -0.5, 1.0 / 6.0, -1.0 / 24.0, 1.0 / 120.0]),
    ("(x*(1-x)-a*(1-exp(-x)))/x", [-1.0, 0.0, -1.0 / 3.0, 1.0 / 12.0, -1.0 / 60.0]),
    ("x/(exp(x)-1)", [1.0, -0.5, 1.0 / 12.0, 0.0, -1.0 / 720.0]),
    ("x/(1-exp(-x)+x)", [0.5, 0.125, -1.0 / 96.0, -1.0 / 384.0, 17.0 / 23_040.0]),
    ("(1-exp(-a*x))/(1-exp(-x))", [2.0, -1.0, 0.5, -1.0 / 6.0, 1.0 / 24.0]),
    // The current of Goldman, Hodgkin and Katz.
    ("a^2*x/2*(b-exp(-a*x/2))/(1-exp(-a*x/2))", [4.0, 4.0, 1.0 / 3.0, 0.0, -1.0 / 180.0]),
    ("a*x*(1-b*exp(x))/(1-exp(x))", [4.0, 4.0, 1.0 / 3.0, 0.0, -1.0 / 180.0]),
    ("sin(x)/x", [1.0, 0.0, -1.0 / 6.0, 0.0, 1.0 / 120.0]),
    ("b/x*sin(a*x)", [6.0, 0.0, -4.0, 0.0, 0.8]),
    ("x^(-1)*sin(x)", [1.0, 0.0, -1.0 / 6.0, 0.0, 1.0 / 120.0]),
    ("x/sin(x)", [1.0, 0.0, 1.0 / 6.0, 0.0, 7.0 / 360.0]),
    ("sin(x)^2/x^2", [1.0, 0.0, -1.0 / 3.0, 0.0, 2.0 / 45.0]),
    ("sin(b*x)/sin(x)", [3.0, 0.0, -4.0, 0.0, 4.0 / 3.0]),
    ("tan(x)/x", [1.0, 0.0, 1.0 / 3.0, 0.0, 2.0 / 15.0]),
    ("tanh(x)/x", [1.0, 0.0, -1.0 / 3.0, 0.0, 2.0 / 15.0]),
    ("x/tanh(x)", [1.0, 0.0, 1.0 / 3.0, 0.0, -1.0 / 45.0]),
    ("(2/(1+exp(-2*x))-1)/x", [1.0, 0.0, -1.0 / 3.0, 0.0, 2.0 / 15.0]),
    ("sinh(x)/x", [1.0, 0.0, 1.0 / 6.0, 0.0, 1.0 / 120.0]),
    ("(exp(x)-exp(-x))/(2*x)", [1.0, 0.0, 1.0 / 6.0, 0.0, 1.0 / 120.0]),
    ("atan(x)/x", [1.0, 0.0, -1.0 / 3.0, 0.0, 0.2]),
    ("asin(x)/x", [1.0, 0.0, 1.0 / 6.0, 0.0, 0.075]),
    ("ln(1+x)/x", [1.0, -0.5, 1.0 / 3.0, -0.25, 0.2]),
    ("a*ln(1+x/a)/x", [1.0, -0.25, 1.0 / 12.0, -1.0 / 32.0, 1.0 / 80.0]),
    ("(1-cos(x))/x", [0.0, 0.5, 0.0, -1.0 / 24.0, 0.0]),
    ("(1-cos(x))/x^2", [0.5, 0.0, -1.0 / 24.0, 0.0, 1.0 / 720.0]),
    ("(1-cos(a*x))/x/x", [2.0, 0.0, -2.0 / 3.0, 0.0, 4.0 / 45.0]),
    ("(cosh(x)-1)/(x*x)", [0.5, 0.0, 1.0 / 24.0, 0.0, 1.0 / 720.0]),
];

/// A formula and its first three derivatives by x, with a and b as constants or as further inputs.
fn with_derivatives(formula: &str, are_free: bool) -> (Graph, Vec<NodeId>, &'static [f64]) {
    let system = System::from_ode(&format!("par a=2,b=3\nx'={formula}")).unwrap();
    let values: &[f64] = if are_free { &[2.0, 3.0] } else { &[] };
    let varied: Vec<_> = (0..values.len()).map(|index| crate::model::Varied { index, range: [1.0, 4.0] }).collect();
    let field = system.field(&varied).unwrap();
    let symbolic = field.symbolic().unwrap();
    let (mut graph, mut orders) = (symbolic.graph.clone(), symbolic.rates.clone());
    for order in 0..3 {
        orders.extend(graph.directional(&orders[order..], |input| if input == 0 { NodeId::ONE } else { NodeId::ZERO }));
    }
    (graph, orders, values)
}

#[test]
fn regularised_formulas_and_their_derivatives_keep_their_digits_near_zero() {
    for ((formula, series), are_free) in SERIES.iter().flat_map(|case| [(case, false), (case, true)]) {
        let (graph, orders, values) = with_derivatives(formula, are_free);
        let mut tape = Evaluator::<f64>::of(&graph, 1 + values.len(), &orders);
        let mut enclosures = Evaluator::<Interval>::of(&graph, 1 + values.len(), &orders[..2]);
        for x in [0.0, 1e-100, -1e-15, 1e-11, -1e-8] {
            let mut terms = series.to_vec();
            for (order, value) in tape.run(&[&[x], values]).enumerate() {
                let exact = terms.iter().rev().fold(0.0, |sum, term| sum * x + term);
                // A derivative that vanishes by a coincidence of its terms has their rounding.
                let floor = if order == 0 || (order == 1 && series[3] == 0.0) { 0.0 } else { 1e-14 };
                assert!((value - exact).abs() <= 1e-13 * exact.abs() + floor, "{formula}, {order}, {x}: {value}");
                terms = (1..).zip(&terms[1..]).map(|(power, term)| f64::from(power) * term).collect();
            }
        }
        let fixed: Vec<Interval> = values.iter().map(|value| Interval::point(*value)).collect();
        for enclosure in enclosures.run(&[&[Interval::new(-1e-9, 1e-9)], &fixed]) {
            assert!(enclosure.regular && enclosure.width() < 1e-7, "{formula}: {enclosure:?}");
        }
    }
}

#[test]
fn regularised_formulas_are_enclosed_and_continue_their_series() {
    let mut stream = Stream::new(3, 0);
    for (formula, series) in SERIES {
        let (graph, orders, _) = with_derivatives(formula, false);
        let (mut tape, mut enclosures) =
            (Evaluator::<f64>::of(&graph, 1, &orders[..2]), Evaluator::<Interval>::of(&graph, 1, &orders[..2]));
        // The integral of the slope ties values far from 0 to the value there.
        let slopes =
            crate::numeric::gauss_legendre::<20>().map(|[x, weight]| weight * tape.run(&[&[0.8 * x]]).nth(1).unwrap());
        let end = tape.run(&[&[0.8]]).next().unwrap();
        assert!((series[0] + 0.8 * slopes.iter().sum::<f64>() - end).abs() < 1e-11, "{formula}");
        for _ in 0..300 {
            let [centre, radius] = [0; 2].map(|_| 10_f64.powf(stream.between(-6.0, 2.0)));
            let centre = centre.copysign(stream.between(-1.0, 1.0));
            let side = Interval::new(centre - radius, centre + radius);
            let bounds: Vec<Interval> = enclosures.run(&[&[side]]).collect();
            for x in [side.low, side.high, centre, stream.between(side.low, side.high)] {
                let values: Vec<f64> = tape.run(&[&[x]]).collect();
                let holds = |k: usize| !(values[0] + values[k]).is_finite() || bounds[k].contains(values[k]);
                assert!(holds(0) && holds(1), "{formula} at {x}: {values:?} {bounds:?}");
            }
        }
    }
}

#[test]
fn the_quotients_have_their_reference_values() {
    // The value and three derivatives, from arithmetic with 50 digits.
    type Case = (fn(u8) -> Unary, f64, [f64; 4]);
    let cases: [Case; 12] = [
        (Unary::Sinc, 0.001, [0.9999998333333416, -0.0003333333000000012, -0.3333332333333393, 0.0001999999761904771]),
        (Unary::Sinc, -1.9, [0.49805267773021816, 0.4322853918914324, -0.04301542310765774, -0.23807149272972453]),
        (Unary::Sinc, 2.5, [0.2393888576415826, -0.4162129892754065, 0.09358153377874262, 0.20815960568428235]),
        (Unary::Sinc, 40.0, [0.018627829011983718, -0.01713914726660614, -0.017770871648653413, 0.018006266914955552]),
        (Unary::Sinhc, 0.001, [1.000000166666675, 0.00033333336666666784, 0.3333334333333393, 0.00020000002380952473]),
        (Unary::Sinhc, -1.9, [1.7200857429096406, -0.8934977830743744, 0.7795617607260884, -0.5679190781961508]),
        (Unary::Sinhc, 2.0, [1.8134302039235093, 0.974382743580061, 0.8390474603434483, 0.6225266550266432]),
        (
            Unary::Sinhc,
            -712.0,
            [1.1592073491493218e+306, -1.1575792489398425e+306, 1.1559557220455582e+306, -1.1543367491968827e+306],
        ),
        (Unary::XCoth, 0.001, [1.0000003333333112, 0.0006666665777777905, 0.6666664000000635, -0.0005333330793651505]),
        (Unary::XCoth, -0.74, [1.176199143512147, -0.4599388085316741, 0.5378928846947231, 0.3058359465408346]),
        (Unary::XCoth, 0.76, [1.1855050891156123, 0.4706352273639427, 0.5317356390604281, -0.309843797201063]),
        (Unary::XCoth, -9.0, [9.000000274139639, -0.9999994821806725, 9.747187667526314e-07, 1.8275978143071392e-06]),
    ];
    for (function, x, values) in cases {
        for (order, exact) in (0..).zip(values) {
            let value = f64::unary(function(order), x);
            let tolerance = if order < 2 { 2e-15 } else { 1e-13 };
            assert!((value / exact - 1.0).abs() < tolerance, "{:?} at {x}: {value}", function(order));
        }
    }
}

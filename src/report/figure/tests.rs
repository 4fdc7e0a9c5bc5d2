use super::geometry::{Rect, distance, simplify};
use super::labels::{Label, Occupancy};
use super::scale::Scale;
use super::ticks::Ticks;
use super::*;

impl Figure {
    fn svg(&self) -> crate::base::error::Result<String> {
        Ok(self.clone().picture(&FigureOptions::default())?.svg())
    }

    fn png(&self) -> crate::base::error::Result<Vec<u8>> {
        self.clone().picture(&FigureOptions::default())?.png()
    }
}

fn panel() -> Panel {
    Panel::new(Axis::new("x"), Axis::new("y"))
}

fn svg(panel: Panel) -> String {
    Figure::grid("", "", vec![panel], 1).svg().unwrap()
}

fn grid(n: usize, f: impl Fn(f64, f64) -> f64) -> (Vec<f64>, Vec<f64>) {
    let xs: Vec<f64> = (0..n).map(|i| 2.0 * i as f64 / (n - 1) as f64 - 1.0).collect();
    let values = (0..n * n).map(|i| f(xs[i % n], xs[i / n])).collect();
    (xs, values)
}

#[test]
fn text_is_escaped_and_survives_an_xml_parser() {
    let figure = Figure::grid("a<b> & \u{0}c\u{ffff}\n]]>", "", vec![panel()], 1);
    assert!(figure.svg().unwrap().contains(">a&lt;b&gt; &amp; c ]]&gt;</text>"));
    roxmltree::Document::parse(&figure.svg().unwrap()).unwrap();
    assert!(figure.png().unwrap().starts_with(b"\x89PNG"));
}

#[test]
fn a_png_has_its_title_where_the_layout_measured_it() {
    let ink_width = |title: &str| {
        let image = tiny_skia::Pixmap::decode_png(&Figure::grid(title, "", vec![], 1).png().unwrap()).unwrap();
        let is_inked = |&x: &u32| (0..image.height()).any(|y| image.pixel(x, y).unwrap().red() < 128);
        let columns: Vec<u32> = (0..image.width()).filter(is_inked).collect();
        f64::from(columns[columns.len() - 1] - columns[0]) / 2.0
    };
    assert!((ink_width("minimum μ") - text::width("minimum μ", 16.0)).abs() < 4.0);
    // Kerning tucks these letters under each other.
    assert!(ink_width("AVAVAVAV") < text::width("AVAVAVAV", 16.0) - 4.0);
}

#[test]
fn wrapped_text_fits_and_keeps_assignments_whole() {
    let lines = text::wrap(&"tau_e = 10 ms, ".repeat(8), 12.0, 350.0, 9);
    assert!(lines.iter().all(|line| line.starts_with("tau_e") && text::width(line, 12.0) <= 350.0), "{lines:?}");
    let lines = text::wrap(&"τ".repeat(500), 12.0, 100.0, 2);
    assert!(lines.len() == 2 && lines[1].ends_with('…') && text::widest(&lines, 12.0) <= 100.0);
}

#[test]
fn ticks_are_round_and_short() {
    let ticks = |axis: Axis| {
        let ticks = Ticks::new(Scale::fit(&axis, &[], &[]), 5);
        ticks.labels().cloned().chain(ticks.factor()).collect::<Vec<_>>().join(" ")
    };
    let range = |lo, hi| Axis::default().range(lo, hi);
    assert_eq!(ticks(range(-1.0, 1.0)), "−1.0 −0.5 0.0 0.5 1.0");
    assert_eq!(ticks(range(0.0, 730.0)), "0 200 400 600");
    assert_eq!(ticks(range(0.0, 3e-6)), "0 1 2 3 (×10⁻⁶)");
    assert_eq!(ticks(range(0.0, 3e-300)), "0 1 2 3 (×10⁻³⁰⁰)");
    assert_eq!(ticks(range(1.00001, 1.00004)), "1.00001 1.00002 1.00003 1.00004");
    assert_eq!(ticks(range(0.01, 10.0).log()), "0.01 0.1 1 10");
    assert_eq!(ticks(range(1e-8, 1.0).log()), "10⁻⁸ 10⁻⁶ 10⁻⁴ 10⁻² 10⁰");
}

#[test]
fn crowded_labels_keep_clear_of_each_other_and_of_markers() {
    let frame = Rect::new([0.0; 2], [400.0, 300.0]);
    let anchors: Vec<_> = (0..12).map(|i| [200.0 + 4.0 * f64::from(i), 30.0 + f64::from(i % 3) * 5.0]).collect();
    let mut occupancy = Occupancy::new(frame);
    anchors.iter().for_each(|&at| occupancy.add_marker(at));
    let label = |i: usize| Label { anchor: anchors[i % 12], text: format!("LP{}", i % 12), colour: Colour::BLACK };
    let placed = labels::place((0..24).map(label).collect(), &occupancy);
    assert_eq!(placed.len(), 12);
    for (i, (_, place)) in placed.iter().enumerate() {
        assert!(frame.encloses(place.rect));
        assert!(anchors.iter().all(|&at| distance(at, place.rect.nearest(at)) > 4.0));
        assert!(placed[..i].iter().all(|(_, other)| !other.rect.overlaps(place.rect)));
    }
}

#[test]
fn lines_are_clipped_broken_and_simplified() {
    let line = [[-5.0, 1.0], [5.0, 1.0], [f64::NAN, 0.0], [5.0, 5.0], [5.0, 15.0]];
    let pieces = Rect::new([0.0; 2], [10.0; 2]).clip_line(&line);
    assert_eq!(pieces, [[[0.0, 1.0], [5.0, 1.0]], [[5.0, 5.0], [5.0, 10.0]]]);
    // A line that doubles back on itself keeps its turning point.
    assert_eq!(simplify(&[[0.0, 0.0], [4.0, 0.0], [9.0, 0.0], [2.0, 0.0]]), [[0.0, 0.0], [9.0, 0.0], [2.0, 0.0]]);
}

#[test]
fn a_paraboloid_has_one_closed_circular_contour() {
    let (xs, values) = grid(41, |x, y| x * x + y * y);
    let curves = contour::trace(&xs, &xs, &values, 0.3);
    assert_eq!(curves.len(), 1);
    assert_eq!(curves[0].first(), curves[0].last());
    assert!(curves[0].iter().all(|p| (p[0].hypot(p[1]) - 0.3_f64.sqrt()).abs() < 1e-3));
    let (xs, values) = grid(40, |x, y| x * y);
    assert_eq!(contour::trace(&xs, &xs, &values, 1e-6).len(), 2);
}

#[test]
fn large_data_makes_small_files() {
    let (_, values) = grid(400, |x, y| x.hypot(y) * 2.0 + (4.0 * x).sin() * 0.3);
    let mut regions = Regions::new([0.0, 1.0], [0.0, 1.0], 400, values.iter().map(|&v| Some(v as usize)).collect());
    regions.classes = (0..4).map(|i| (i.to_string(), Colour::series(i))).collect();
    assert!(svg(panel().with(regions)).len() < 40_000);
    let times = || (0..100_000).map(f64::from);
    assert!(svg(panel().with(Line::new(times().map(|t| [t, (t * 3e-4).sin()])).dash(Dash::Dashed))).len() < 10_000);
    assert!(svg(panel().with(Dots::new(times().map(|t| [t, (t * t).sin()])))).len() < 500_000);
}

#[test]
fn legend_texts_are_listed_once() {
    let line = || Line::new([[0.0, 0.0], [1.0, 1.0]]).legend("stable");
    let both = panel().with(line()).with(line()).with(Line::new([]).legend("absent"));
    let svg = Figure::grid("", "", vec![both.clone(), both], 2).svg().unwrap();
    assert_eq!((svg.matches(">stable<").count(), svg.matches(">absent<").count()), (1, 0));
}

#[test]
fn degenerate_data_still_draws() {
    assert!(Figure::default().png().is_ok());
    let odd = [0.0, -1.0, 1.0 + 1e-15, 1.0, 5e-324, 1e-300, 1e300, f64::MAX, f64::MIN, f64::INFINITY, f64::NAN];
    for (i, (a, b)) in odd.iter().flat_map(|&a| odd.map(|b| (a, b))).enumerate() {
        let (points, triples) = ([[a, b], [b, a], [a, a]], [[a, b, a], [b, a, b]]);
        let values = vec![a, b, b, a];
        let layers: Vec<Layer> = vec![
            Line::new(points).arrowheads(usize::MAX).opacity(a).legend("line").into(),
            Rule::vertical(a).into(),
            Markers::new(points).labels(["a", ""]).into(),
            Band::new(triples).into(),
            Bars::new(triples).into(),
            ErrorBars::new(triples).into(),
            Arrows::new([[a, b, a, b]]).into(),
            Dots::new(points).into(),
            Regions::new([a, b], [b, a], i % 4, vec![Some(0), None, Some(9)]).class("c", Colour::SKY).into(),
            Heatmap::new(vec![a, b], vec![b; i % 4], values.clone()).into(),
            Contours::new(vec![a, b], vec![b, a, 2.0], values).labelled().into(),
        ];
        for axis in [Axis::default(), Axis::default().range(a, b)] {
            for (x, y) in [(axis.clone().log(), axis.clone()), (axis.clone(), axis.log())] {
                let svg = svg(Panel { layers: layers.clone(), ..Panel::new(x, y) });
                assert!(!svg.contains("NaN") && !svg.contains("inf") && svg.len() < 50_000, "{a} {b}");
            }
        }
    }
}

//! The options of figures, PDF, and diagrams over one another.

use std::process::Command;

use crate::common::Folder;

/// Each line of text in an SVG, with its subscripts.
fn texts(svg: &str) -> Vec<String> {
    let document = roxmltree::Document::parse(svg).unwrap();
    let lines = document.descendants().filter(|node| node.has_tag_name("text"));
    lines
        .map(|line| line.descendants().filter(|part| part.is_text()).filter_map(|part| part.text()).collect())
        .collect()
}

fn saved(folder: &Folder) {
    folder.succeed("diagram two_population --par mu0=-100:100 -o d.json");
}

#[test]
fn names_are_set_as_symbols_and_options_replace_them() {
    let folder = Folder::new();
    saved(&folder);
    folder.succeed("plot d.json -o usual.svg");
    assert!(texts(&folder.read("usual.svg")).contains(&"μ₀ (Hz)".into()));
    folder.succeed(
        r"plot d.json --title A<b>&$1 --subtitle= --xlabel \tau_{NMDA} --ylabel mu0 --xlim 10:14 --no-legend -o d.svg",
    );
    let (svg, words) = (folder.read("d.svg"), texts(&folder.read("d.svg")));
    assert!(
        ["A<b>&$1", "τNMDA", "mu0", "10.0", "14.0"].iter().all(|text| words.contains(&text.to_string())),
        "{words:?}"
    );
    assert!(svg.contains(">NMDA</tspan>") && !words.contains(&"stable".into()) && !svg.contains("Hz"));
}

#[test]
fn every_kind_of_figure_fills_the_size_that_is_asked_for() {
    let folder = Folder::new();
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/formats/1")).unwrap() {
        std::fs::copy(entry.unwrap().path(), folder.path("r.json")).unwrap();
        let run = folder.run("plot r.json --size 170x150 --font-size 6 -o r.svg -o r.pdf");
        let svg = folder.read("r.svg");
        assert!(run.status != Some(2) && svg.contains(r#"width="170mm" height="150mm""#), "{run:?}");
        let document = roxmltree::Document::parse(&svg).unwrap();
        let page: Vec<f64> =
            document.root_element().attribute("viewBox").unwrap().split(' ').map(|it| it.parse().unwrap()).collect();
        for line in document.descendants().filter(|node| node.has_tag_name("text")) {
            let [x, y] = ["x", "y"].map(|name| line.attribute(name).unwrap().parse::<f64>().unwrap());
            assert!((0.0..page[2]).contains(&x) && (0.0..page[3]).contains(&y), "{line:?}");
        }
        // The ticks' labels are 120 units high.
        assert!((120.0 * 170.0 / page[2] / 25.4 * 72.0 - 6.0).abs() < 0.01);
    }
}

#[test]
fn a_pdf_has_its_size_and_keeps_text_as_text() {
    let folder = Folder::new();
    saved(&folder);
    let run = folder.run(r"plot d.json --size 85x70 --title (a\b)神 -o d.pdf -o d.png");
    assert!(run.status == Some(0) && run.stderr.matches("no glyph for 神 (U+795E)").count() == 1, "{run:?}");
    let pdf = String::from_utf8_lossy(&std::fs::read(folder.path("d.pdf")).unwrap()).into_owned();
    assert!(pdf.contains("/MediaBox [0 0 240.94") && pdf.contains("/FontFile2") && !pdf.contains("/Image"));
    assert_eq!(tiny_skia::Pixmap::load_png(folder.path("d.png")).unwrap().width(), 2008);
    // Where poppler is installed, it reads the text back.
    if let Ok(read) = Command::new("pdftotext").arg(folder.path("d.pdf")).arg("-").output() {
        let text = String::from_utf8(read.stdout).unwrap();
        assert!(read.stderr.is_empty() && text.contains(r"(a\b)神") && text.contains("μ₀ (Hz)"), "{text}");
    }
}

#[test]
fn stacked_panels_share_their_horizontal_axis() {
    let folder = Folder::new();
    let run = folder.run("simulate lc --time 20 --xlim 1:100 --logx --xlabel T --logy -o t.svg");
    let words = texts(&folder.read("t.svg"));
    let count = |text: &str| words.iter().filter(|own| *own == text).count();
    assert!(run.status == Some(0) && count("T") == 1 && count("100") == 2, "{words:?}");
    let run = folder.run("diagram two_population --par mu0=-100:100 --logx -o d.svg");
    assert!(run.stderr.contains("leaves out the values that are not positive"));
}

#[test]
fn bad_options_are_refused_before_the_analysis() {
    let folder = Folder::new();
    for (options, message) in [
        ("--xlim 2:1", "is reversed"),
        ("--ylim 0:1 --logy", "positive `ylim`"),
        ("--size 85", "WIDTHxHEIGHT"),
        ("--size 85x1e9", "from 20 to 2000 mm"),
        ("--size NaNx60", "from 20 to 2000 mm"),
        ("--font-size -1", "from 3 to 72 points"),
    ] {
        folder.refuse(&format!("diagram lc {options} -o d.json"), message);
    }
    let run = folder.run("diagram lc --size 30x30 --font-size 20 -o d.pdf -o d.json");
    assert!(run.status == Some(2) && run.stderr.contains("no room") && folder.list(".") == ["d.json"], "{run:?}");
}

#[test]
fn a_partial_result_is_marked_whatever_the_subtitle() {
    let folder = Folder::new();
    folder.run("diagram lc --cycles --time-limit 1e-9 --title= --subtitle= -o d.svg");
    assert!(texts(&folder.read("d.svg")).contains(&"(partial result)".into()));
}

#[test]
fn diagrams_are_laid_over_one_another() {
    let folder = Folder::new();
    folder.succeed("diagram rate_1d --set a=6 -o a.json");
    folder.succeed("diagram rate_1d --set a=10 -o b.json");
    assert_eq!(folder.json("plot a.json b.json -o both.svg -o both.csv -o both.json")["labels"][1], "a = 10");
    let svg = folder.read("both.svg");
    assert!(texts(&svg).contains(&"a = 6".into()) && svg.contains("#0072b2") && svg.contains("#d55e00"));
    assert!(folder.read("both.csv").contains("\na = 10,"));
    assert_eq!(folder.json("rerun both.json"), folder.json("plot both.json"));
    folder.succeed(r"plot a.json b.json --label control --label \beta -o both.svg");
    assert!(texts(&folder.read("both.svg")).contains(&"β".into()));
    folder.refuse("plot a.json b.json --label one", "--label names 1");
    folder.succeed("diagram rate_1d --par theta=0:1 --par2 a=1:12 -o plane.json");
    folder.refuse("plot a.json plane.json", "only one is a plane");
    folder.succeed("equilibria rate_1d -o e.json");
    folder.refuse("plot a.json e.json", "not of `diagram`");
}

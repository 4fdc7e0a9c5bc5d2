//! Writes a drawing as a PDF of one page. Text stays text, in a subset of the embedded font.

use std::io::Write;

use flate2::Compression;
use flate2::write::ZlibEncoder;
use indexmap::IndexSet;
use pdf_writer::types::{CidFontType, FontFlags, LineCapStyle, LineJoinStyle, SystemInfo, UnicodeCmap};
use pdf_writer::{Content, Filter, Finish, Name, Pdf, Rect, Ref, Str};
use subsetter::GlyphRemapper;
use tiny_skia::{Path, PathSegment, Point};

use super::drawing::{Drawing, Effect, Element, SEAM_WIDTH, Style, Text};
use super::outlines::{join, kerning, outline};
use super::text::FACE;
use super::{Colour, markup};

const FONT: Name = Name(b"F");
const IDENTITY: SystemInfo = SystemInfo { registry: Str(b"Adobe"), ordering: Str(b"Identity"), supplement: 0 };

/// The page's content, and the resources that it has named so far.
struct Page {
    content: Content,
    /// A character's code is its place here, counted from 1. One that the font lacks keeps its meaning that way.
    characters: IndexSet<char>,
    /// In thousandths.
    opacities: IndexSet<u32>,
}

pub(super) fn write(drawing: &Drawing) -> Result<Vec<u8>, String> {
    let [width, height] = drawing.inches().map(|side| 72.0 * side as f32);
    let mut page = Page { content: Content::new(), characters: IndexSet::new(), opacities: IndexSet::new() };
    page.content.transform([width / drawing.size.0 as f32, 0.0, 0.0, -height / drawing.size.1 as f32, 0.0, height]);
    page.content.set_line_cap(LineCapStyle::RoundCap).set_line_join(LineJoinStyle::RoundJoin);
    for element in &drawing.elements {
        match element {
            Element::Path(style, subpaths) => join(subpaths).into_iter().for_each(|path| page.paint(&path, *style)),
            Element::Text(text) => page.write(text),
        }
    }

    let (mut pdf, [catalogue, tree, own, content, font]) = (Pdf::new(), [1, 2, 3, 4, 5].map(Ref::new));
    pdf.catalog(catalogue).pages(tree);
    pdf.pages(tree).kids([own]).count(1);
    let mut entry = pdf.page(own);
    entry.parent(tree).media_box(Rect::new(0.0, 0.0, width, height)).contents(content);
    let mut resources = entry.resources();
    resources.fonts().pair(FONT, font);
    let mut states = resources.ext_g_states();
    for opacity in &page.opacities {
        let (name, alpha) = (format!("A{opacity}"), *opacity as f32 / 1000.0);
        states.insert(Name(name.as_bytes())).dict().pair(Name(b"CA"), alpha).pair(Name(b"ca"), alpha);
    }
    states.finish();
    resources.finish();
    entry.finish();
    pdf.stream(content, &deflated(&page.content.finish())?).filter(Filter::FlateDecode);
    embed_font(&mut pdf, font, &page.characters)?;
    Ok(pdf.finish())
}

impl Page {
    fn paint(&mut self, path: &Path, style: Style) {
        let ([r, g, b], content) = (shares(style.colour), self.content.save_state());
        content.set_fill_rgb(r, g, b).set_stroke_rgb(r, g, b);
        content.set_line_width(style.stroke_width.unwrap_or(SEAM_WIDTH) as f32);
        if style.opacity < 1.0 {
            let opacity = (1000.0 * style.opacity).round() as u32;
            self.opacities.insert(opacity);
            content.set_parameters(Name(format!("A{opacity}").as_bytes()));
        }
        if let Effect::Dashes(on, off) = style.effect {
            content.set_dash_pattern([on as f32, off as f32], 0.0);
        }
        trace(content, path);
        match (style.stroke_width, style.effect) {
            (Some(_), _) => content.stroke(),
            (None, Effect::Seamless) => content.fill_nonzero_and_stroke(),
            (None, _) => content.fill_nonzero(),
        }
        .restore_state();
    }

    fn write(&mut self, text: &Text) {
        // The halo is a path, so that the text is there once for a reader to copy.
        if let Some(path) = text.halo.then(|| outline(text)).flatten() {
            self.paint(&path, Style::HALO);
        }
        let (mut runs, mut width) = (Vec::new(), 0.0);
        for (level, run) in markup::runs(&text.text) {
            let (mut codes, mut previous) = (Vec::new(), None);
            for character in run.chars() {
                let glyph = FACE.glyph_index(character).unwrap_or_default();
                let kern =
                    thousandths(previous.replace(glyph).and_then(|previous| kerning(previous, glyph)).unwrap_or(0));
                codes.push((kern, (self.characters.insert_full(character).0 + 1) as u16));
                width += level.scale() * text.size * f64::from(kern + advance(character)) / 1000.0;
            }
            runs.push((level, codes));
        }
        let (before, [r, g, b]) = ((text.share_before_anchor() * width) as f32, shares(text.colour));
        let (x, y) = (text.anchor.0 as f32, text.anchor.1 as f32);
        // The page's y points down, and the font's up.
        let matrix =
            if text.turned { [0.0, -1.0, -1.0, 0.0, x, y + before] } else { [1.0, 0.0, 0.0, -1.0, x - before, y] };
        self.content.begin_text().set_fill_rgb(r, g, b).set_text_matrix(matrix);
        for (level, codes) in runs {
            self.content.set_font(FONT, (level.scale() * text.size) as f32).set_rise((level.rise() * text.size) as f32);
            let mut shown = self.content.show_positioned();
            let mut items = shown.items();
            for unbroken in codes.chunk_by(|_, (kern, _)| *kern == 0.0) {
                let bytes: Vec<u8> = unbroken.iter().flat_map(|(_, code)| code.to_be_bytes()).collect();
                if unbroken[0].0 != 0.0 {
                    items.adjust(-unbroken[0].0);
                }
                items.show(Str(&bytes));
            }
        }
        self.content.end_text();
    }
}

fn trace(content: &mut Content, path: &Path) {
    let mut pen = Point::zero();
    for segment in path.segments() {
        pen = match segment {
            PathSegment::MoveTo(to) => (content.move_to(to.x, to.y), to).1,
            PathSegment::LineTo(to) => (content.line_to(to.x, to.y), to).1,
            PathSegment::QuadTo(pull, to) => {
                // PDF has only cubics.
                let [a, b] = [pen, to].map(|end| [(end.x + 2.0 * pull.x) / 3.0, (end.y + 2.0 * pull.y) / 3.0]);
                (content.cubic_to(a[0], a[1], b[0], b[1], to.x, to.y), to).1
            }
            PathSegment::CubicTo(a, b, to) => (content.cubic_to(a.x, a.y, b.x, b.y, to.x, to.y), to).1,
            PathSegment::Close => (content.close_path(), pen).1,
        };
    }
}

/// Writes the font `own`, and its parts as the objects after it.
fn embed_font(pdf: &mut Pdf, own: Ref, characters: &IndexSet<char>) -> Result<(), String> {
    let [descendant, descriptor, file, glyph_map, unicode_map] = [1, 2, 3, 4, 5].map(|k| Ref::new(own.get() + k));
    let (mut subset, mut glyphs, mut meanings) =
        (GlyphRemapper::new(), vec![0; 2], UnicodeCmap::<u16>::new(Name(b"Custom"), IDENTITY));
    for (code, character) in (1..=u16::MAX).zip(characters) {
        glyphs.extend(subset.remap(FACE.glyph_index(*character).unwrap_or_default().0).to_be_bytes());
        meanings.pair(code, *character);
    }
    let program = subsetter::subset(dejavu::sans::regular(), 0, &subset)
        .map_err(|cause| format!("cannot embed the font: {cause}"))?;
    // Six capitals tell this subset from others, once several figures are in one paper.
    let hash = characters.iter().fold(0_u32, |hash, c| hash.wrapping_mul(31).wrapping_add(u32::from(*c)));
    let tag = (0..6).map(|place| b'A' + (hash / 26_u32.pow(place) % 26) as u8);
    let name: Vec<u8> = tag.chain(*b"+DejaVuSans").collect();

    pdf.type0_font(own)
        .base_font(Name(&name))
        .encoding_predefined(Name(b"Identity-H"))
        .descendant_font(descendant)
        .to_unicode(unicode_map);
    pdf.cid_font(descendant)
        .subtype(CidFontType::Type2)
        .base_font(Name(&name))
        .system_info(IDENTITY)
        .font_descriptor(descriptor)
        .cid_to_gid_map_stream(glyph_map)
        .widths()
        .consecutive(1, characters.iter().copied().map(advance));
    let ttf_parser::Rect { x_min, y_min, x_max, y_max } = FACE.global_bounding_box();
    let [left, bottom, right, top] = [x_min, y_min, x_max, y_max].map(thousandths);
    pdf.font_descriptor(descriptor)
        .name(Name(&name))
        .flags(FontFlags::SYMBOLIC)
        .bbox(Rect::new(left, bottom, right, top))
        .italic_angle(0.0)
        .ascent(thousandths(FACE.ascender()))
        .descent(thousandths(FACE.descender()))
        // The font's file gives neither, so they are measured on its H.
        .cap_height(729.0)
        .stem_v(99.0)
        .font_file2(file);
    pdf.stream(file, &deflated(&program)?).filter(Filter::FlateDecode).pair(Name(b"Length1"), program.len() as i32);
    pdf.stream(glyph_map, &glyphs);
    pdf.cmap(unicode_map, &meanings.finish());
    Ok(())
}

/// A length in the font's units, in thousandths of its size.
fn thousandths(length: impl Into<f32>) -> f32 {
    1000.0 * length.into() / f32::from(FACE.units_per_em())
}

fn advance(character: char) -> f32 {
    thousandths(FACE.glyph_hor_advance(FACE.glyph_index(character).unwrap_or_default()).unwrap_or(0))
}

fn shares(Colour(r, g, b): Colour) -> [f32; 3] {
    [r, g, b].map(|part| f32::from(part) / 255.0)
}

fn deflated(bytes: &[u8]) -> Result<Vec<u8>, String> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::default());
    encoder
        .write_all(bytes)
        .and_then(|()| encoder.finish())
        .map_err(|cause| format!("cannot compress the PDF: {cause}"))
}

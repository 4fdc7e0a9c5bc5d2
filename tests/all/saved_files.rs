//! Files as people save them give the clean file's result, or a message that names the cause.

use foldline::System;

use crate::common::Folder;

const ODE: &str = "# Modèle, 20 °C\npar tau=-1.5e-1\nx'=tau*x - \\\n  2*x\ninit x=-2\n";
const RON: &str = "// Modèle, 20 °C\nSystem(\n parameters: {\"tau\": -1.5e-1},\n states: {\"x\": (initial: -2)},\n \
                   equations: [\"x' = tau*x - 2*x\"],\n)\n";

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn encodings_line_ends_and_pasted_signs_change_nothing() {
    let folder = Folder::new();
    for (name, text) in [("m.ode", ODE), ("m.ron", RON), ("ode.txt", ODE), ("ron.txt", RON)] {
        let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let retyped = [
            text.replace('\n', "\r"),
            text.replace('\n', "\r\r\n"),
            text.replace('-', "−"),
            text.replace('-', "–").replace('\'', "’").replace('*', "×"),
            text.replace("tau", "τ").replace(' ', "\u{a0}"),
            format!("\x1b[1;32m{text}\x1b[0m\x1a"),
            marked.clone(),
        ];
        let (before, after) = text.split_once(" °C").unwrap();
        let encoded = [
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(text, u16::to_le_bytes),
            encoding_rs::WINDOWS_1252.encode(text).0.into(),
            [text.as_bytes(), &[0; 512]].concat(),
            // In Shift JIS this letter ends with the byte of a backslash.
            [before.as_bytes(), b"\x95\x5c", after.as_bytes()].concat(),
        ];
        for bytes in retyped.map(String::into_bytes).into_iter().chain(encoded) {
            folder.write(name, &bytes);
            let system = System::open(folder.path(name)).unwrap();
            let found = (system.rates(&[1.0]).unwrap()[0], system.states()[0].initial, system.warnings().len());
            assert_eq!(found, (-2.15, -2.0, 0), "{}", String::from_utf8_lossy(&bytes));
        }
    }
}

#[test]
fn what_is_not_plain_text_is_named() {
    let folder = Folder::new();
    for (bytes, cause) in [
        (&b" \n"[..], "is empty"),
        (b"{\\rtf1 x'=1}", "rich text"),
        (b"PK\x03\x04", "zip"),
        (b"x'=1\n\0\ny'=1\n", "NUL"),
        (b"\xff\xfex\0'", "UTF-16"),
    ] {
        for name in ["m.ode", "m.ron"] {
            folder.write(name, bytes);
            folder.refuse(&format!("show {name}"), cause);
        }
    }
}

#[test]
fn a_result_saved_in_a_code_page_is_not_drawn_garbled() {
    let folder = Folder::new();
    folder.write("m.ode", ODE);
    let result = folder.succeed("equilibria m.ode --box x=-1:1 --json");
    folder.write("r.json", encoding_rs::WINDOWS_1252.encode(&result).0);
    folder.refuse("plot r.json", "not valid UTF-8");
}

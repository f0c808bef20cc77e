//! Feeds bytes to the parser that `PARSER` names: formula, node, step, iges, or the ending of any other
//! mesh or surface file.
#![no_main]
#![allow(dead_code, unused_imports)]

#[path = "../../src/error.rs"]
mod error;
#[path = "../../src/formats/mod.rs"]
mod formats;
#[path = "../../src/formula/mod.rs"]
mod formula;
#[path = "../../src/limits.rs"]
mod limits;
#[path = "../../src/mesh/mod.rs"]
mod mesh;

use std::sync::LazyLock;

static PARSER: LazyLock<String> = LazyLock::new(|| {
    // On the fuzzer's own thread, coverage follows from the input alone.
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap();
    std::env::var("PARSER").unwrap()
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| match PARSER.as_str() {
    "formula" => {
        let text = String::from_utf8_lossy(bytes);
        if let Ok(formula) = formula::Formula::parse(&text, &Default::default(), 3) {
            formula.derivative(0).derivative(1).eval(mesh::Point::splat(0.3));
        }
    }
    // TetGen's three files, with a bar between them.
    "node" => {
        let mut draft = formats::Draft::default();
        let mut parts = bytes.split(|&byte| byte == b'|').zip(formats::tetgen::PARTS);
        let _ = parts.try_for_each(|(bytes, read)| read(bytes, &mut draft)).and_then(|()| draft.finish());
    }
    format @ ("step" | "iges") => drop(formats::units::length_unit(format, bytes)),
    extension => drop(formats::parse(extension, bytes, None).and_then(formats::Draft::finish)),
});

//! Writing to the terminal, where users' text stays text.

use std::io::Write;

/// Users' text cannot move the cursor, recolour the terminal or reverse what follows.
pub fn printable(text: &str) -> String {
    let is_reversing = |c: char| matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    text.replace(|c: char| c.is_control() && c != '\n' || is_reversing(c), "\u{fffd}")
}

/// A name cannot start a line of its own either.
pub fn printable_name(name: &str) -> String {
    printable(name).replace('\n', "\u{fffd}")
}

/// A reader that has closed the pipe wants no more.
pub fn print(text: &str) {
    let _ = writeln!(
        std::io::stdout(),
        "{}",
        text.split('\t').map(printable).collect::<Vec<_>>().join("\t").trim_end()
    );
}

pub fn say(kind: &str, text: &str) {
    let _ = writeln!(std::io::stderr(), "{kind}: {}", printable(text));
}

//! Writing HTML and SVG in which users' text stays text.

use std::fmt::{Arguments, Write};

use base64::Engine;

/// Safe between tags and in quoted attributes.
pub fn escaped(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '&' => out += "&amp;",
            '<' => out += "&lt;",
            '>' => out += "&gt;",
            '"' => out += "&quot;",
            '\'' => out += "&#39;",
            '\n' | '\t' => out.push(c),
            _ if c.is_control() || c == '\u{fffe}' || c == '\u{ffff}' => {
                out.push(char::REPLACEMENT_CHARACTER)
            }
            _ => out.push(c),
        }
    }
    out
}

/// A message, with what it has between backticks as code.
pub fn with_code(text: &str) -> String {
    let part = |(index, own): (usize, &str)| {
        if index % 2 == 1 { format!("<code>{}</code>", escaped(own)) } else { escaped(own) }
    };
    text.split('`').enumerate().map(part).collect()
}

pub fn data_url(kind: &str, bytes: &[u8]) -> String {
    format!("data:{kind};base64,{}", base64::engine::general_purpose::STANDARD.encode(bytes))
}

/// A relative path as a link's target, in which no character has a meaning but the slash.
pub fn href(path: &str) -> String {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"/._-=".contains(&byte);
    path.bytes()
        .map(|own| if is_plain(own) { char::from(own).to_string() } else { format!("%{own:02X}") })
        .collect()
}

/// Figures side by side.
pub fn grid(figures: String) -> String {
    if figures.is_empty() { figures } else { format!("<div class=\"figures\">{figures}</div>") }
}

/// Markup that a click on its heading opens.
pub fn folded(heading: &str, contents: String) -> String {
    if contents.is_empty() {
        contents
    } else {
        format!("<details><summary>{heading}</summary>\n{contents}</details>\n")
    }
}

/// At most so many characters.
pub fn shortened(text: &str, length: usize) -> String {
    if text.chars().count() <= length {
        text.to_owned()
    } else {
        text.chars().take(length - 1).chain(['…']).collect()
    }
}

pub struct Svg {
    body: String,
}

#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
}

impl Svg {
    pub fn new() -> Self {
        Self { body: String::new() }
    }

    /// Markup of ours, with nothing of a user's in it.
    pub fn add(&mut self, markup: Arguments) {
        // Writing to a string cannot fail.
        let _ = writeln!(self.body, "{markup}");
    }

    pub fn line(&mut self, [x1, y1]: [f64; 2], [x2, y2]: [f64; 2], style: &str) {
        self.add(format_args!(r#"<path d="M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}" {style}/>"#));
    }

    pub fn styled_text(&mut self, [x, y]: [f64; 2], anchor: Anchor, text: &str, style: &str) {
        let anchor = ["start", "middle", "end"][anchor as usize];
        self.add(format_args!(
            r#"<text x="{x:.1}" y="{y:.1}" dy="0.35em" text-anchor="{anchor}" {style}>{}</text>"#,
            escaped(text)
        ));
    }

    pub fn text(&mut self, at: [f64; 2], anchor: Anchor, text: &str) {
        self.styled_text(at, anchor, text, "");
    }

    /// Centred, and read from below.
    pub fn upright_text(&mut self, [x, y]: [f64; 2], text: &str) {
        self.styled_text(
            [x, y],
            Anchor::Middle,
            text,
            &format!(r#"transform="rotate(-90 {x:.1} {y:.1})""#),
        );
    }

    pub fn finish(self, width: f64, height: f64) -> String {
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width:.0}\" height=\"{height:.0}\" viewBox=\"0 0 {width:.0} {height:.0}\" \
             font-family=\"Helvetica, Arial, sans-serif\" font-size=\"13\" fill=\"#222\">\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n{}</svg>\n",
            self.body
        )
    }
}

//! The live view's part of a page: its controls, its data and its script.

use std::sync::LazyLock;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use sha2::{Digest, Sha256};

use crate::report::markup::escaped;
use crate::report::{RunResults, overview};

/// The script's modules, each after those that it imports.
const MODULES: [&str; 9] = [
    include_str!("script/model.js"),
    include_str!("script/fields.js"),
    include_str!("script/camera.js"),
    include_str!("script/patches.js"),
    include_str!("script/scene.js"),
    include_str!("script/painter.js"),
    include_str!("script/picking.js"),
    include_str!("script/overlay.js"),
    include_str!("script/controls.js"),
];

/// The modules as one, since a page that is one file can import nothing.
static SCRIPT: LazyLock<String> = LazyLock::new(|| {
    let lines = MODULES.iter().flat_map(|module| module.lines());
    let code = lines.filter(|line| !line.starts_with("import "));
    code.map(|line| format!("{}\n", line.strip_prefix("export ").unwrap_or(line))).collect()
});

/// The page's content security policy: it loads nothing, and runs this one script.
pub fn policy() -> String {
    let digest = STANDARD.encode(Sha256::digest(SCRIPT.as_bytes()));
    format!(
        "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    )
}

/// Empty if no case has a view. Users' text is in the data as Base64, and otherwise escaped.
pub fn panel(run: &RunResults) -> String {
    let views: Vec<_> =
        run.cases.iter().filter_map(|case| Some((case, case.view.as_ref()?))).collect();
    if views.is_empty() {
        return String::new();
    }
    let mut data = String::new();
    for (case, view) in &views {
        let label = match case.is_done() {
            true => escaped(&case.label),
            false => format!("{} (not done)", escaped(&case.label)),
        };
        data += &format!("<script type=\"application/octet-stream\" data-case=\"{label}\">");
        STANDARD.encode_string(view, &mut data);
        data += "</script>\n";
    }
    let left_out = match views.len() < run.cases.len() {
        true => format!(
            "<p class=\"aside\">The live view has {} of the {} cases.</p>",
            views.len(),
            run.cases.len()
        ),
        false => String::new(),
    };
    let units = escaped(&serde_json::to_string(&run.units).unwrap_or_default());
    let goal = escaped(overview::goals(run).first().unwrap_or(&""));
    format!(
        "<div id=\"live\" data-units=\"{units}\" data-goal=\"{goal}\" hidden>\n{}{left_out}</div>\n\
         <p id=\"no-live\" class=\"aside\">The live view needs JavaScript and WebGL 2.</p>\n\
         {data}<script type=\"module\">{}</script>\n",
        include_str!("panel.html"),
        *SCRIPT
    )
}

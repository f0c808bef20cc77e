//! Plots of the solution along lines.

use super::chart::{Chart, Curve, Sample};
use super::{Picture, PictureInfo, Shows};
use crate::adapt::Step;
use crate::outputs::{Line, Profile};

pub const KIND: &str = "line";

/// One of the value or the velocity, and one of any pressure.
pub fn pictures(line: &Line, step: &Step) -> Vec<Picture> {
    let profile = line.profile("u", &step.mesh, &step.fields);
    let pressure = profile.places + step.fields.components;
    let kinds = [
        (if step.fields.components > 1 { "velocity" } else { "u" }, profile.places..pressure),
        ("pressure", pressure..profile.columns.len()),
    ];
    let picture = |(name, columns): (&str, std::ops::Range<usize>)| {
        let caption = format!("{name} along {}", line.name);
        let chart = Chart {
            title: caption.clone(),
            labels: ["distance".to_owned(), name.to_owned()],
            is_log: [Some(false); 2],
            curves: columns.map(|column| curve(&profile, column)).collect(),
            is_dense: true,
            ..Chart::default()
        };
        let file = format!("step-{}-{}-{name}-{KIND}.svg", step.number, line.name);
        let shows = Some(Shows::of(name));
        Picture { info: PictureInfo { file, caption, step: step.number, shows }, svg: chart.svg() }
    };
    let is_seen = profile.rows.iter().any(|row| row.len() > profile.places);
    kinds.into_iter().filter(|own| is_seen && !own.1.is_empty()).map(picture).collect()
}

/// It has a gap outside the domain.
fn curve(profile: &Profile, column: usize) -> Curve {
    let sample = |row: &Vec<f64>| Sample {
        x: row[0],
        y: row.get(column).copied().unwrap_or(f64::NAN),
        bar: None,
        is_doubtful: false,
    };
    Curve {
        name: profile.columns[column].clone(),
        style: (column - profile.places, 0),
        samples: profile.rows.iter().map(sample).collect(),
    }
}

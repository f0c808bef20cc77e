//! The picture that `check` draws: each boundary in its own colour, with its name on it.

use super::canvas::Colour;
use super::figure::Figure;
use super::markup::{Anchor, Svg, shortened};
use crate::adapt::Extent;
use crate::geometry::INFINITY;
use crate::mesh::point::mean;
use crate::mesh::{Bounds, Point};

/// The room of one view, of an entry of the key, and of a letter.
const VIEW: [f64; 2] = [520.0, 420.0];
const ENTRY: [f64; 2] = [170.0, 20.0];
const LETTER: [f64; 2] = [7.5, 13.0];
const LONGEST_NAME: usize = 22;

/// Light colours whose hues step by the golden angle, so that neighbours in the list differ.
fn colour(index: usize) -> Colour {
    let (hue, level) = (2.399_963 * index as f32 + 3.6, [185.0, 160.0, 205.0][index / 5 % 3]);
    [0.0, 1.0, 2.0].map(|third| level + 50.0 * (hue - third * std::f32::consts::TAU / 3.0).cos())
}

/// In 3D there are four views, each of the faces that the fluid or the solid meets from that side.
pub fn picture(dim: usize, boundaries: &[Extent]) -> String {
    let shown: Vec<&Extent> =
        boundaries.iter().filter(|own| own.name != INFINITY || boundaries.len() == 1).collect();
    let bounds = shown.iter().map(|own| own.bounds).fold(Bounds::EMPTY, Bounds::union);
    let corners =
        || shown.iter().flat_map(|own| &own.faces).flat_map(|face| face.0.iter().copied());
    let long = (bounds.max - bounds.min).max_position();
    let views = match dim {
        2 => {
            let margin = 0.03 * bounds.longest_side() * Point::new(1.0, 1.0, 0.0);
            vec![drawn(
                Figure::of_plane(
                    Bounds { min: bounds.min - margin, max: bounds.max + margin },
                    [0, 1],
                ),
                &shown,
                None,
            )]
        }
        _ => [(1.0, true), (-1.0, true), (1.0, false), (-1.0, false)]
            .map(|(side, is_outside)| {
                drawn(Figure::from_side(corners(), long, side), &shown, Some(is_outside))
            })
            .into(),
    };
    let (mut svg, columns) = (Svg::new(), views.len().min(2));
    for (index, view) in views.iter().enumerate() {
        let [x, y] = [(index % 2) as f64 * VIEW[0], (index / 2) as f64 * VIEW[1]];
        svg.add(format_args!(r#"<g transform="translate({x} {})">{view}</g>"#, y + ENTRY[1]));
        if dim == 3 {
            svg.text(
                [x + 12.0, y + 14.0],
                Anchor::Start,
                if index < 2 { "from outside" } else { "with the near walls left out" },
            );
        }
    }
    let (top, across) = (views.len().div_ceil(2) as f64 * VIEW[1] + 30.0, 3 * columns);
    for (index, own) in shown.iter().enumerate() {
        let ([r, g, b], x, y) = (
            colour(index),
            12.0 + (index % across) as f64 * ENTRY[0],
            top + (index / across) as f64 * ENTRY[1],
        );
        svg.add(format_args!(
            r#"<rect x="{x}" y="{}" width="14" height="14" fill="rgb({r:.0},{g:.0},{b:.0})"/>"#,
            y - 7.0
        ));
        svg.text([x + 20.0, y], Anchor::Start, &shortened(&own.name, LONGEST_NAME));
    }
    svg.finish(columns as f64 * VIEW[0], top + shown.len().div_ceil(across) as f64 * ENTRY[1])
}

/// A name points at a face in sight, as near to the middle of those as the other names allow.
fn drawn(mut figure: Figure, boundaries: &[&Extent], is_outside: Option<bool>) -> String {
    let is_drawn =
        |figure: &Figure, normal: Point| is_outside != Some(false) || !figure.faces_viewer(normal);
    for (index, own) in boundaries.iter().enumerate() {
        for (corners, normal) in &own.faces {
            if is_outside.is_none() {
                figure.canvas.line(
                    [0, 1].map(|end| figure.project(corners[end])),
                    colour(index).map(|part| 0.85 * part),
                    10,
                    1.0,
                );
            } else if is_drawn(&figure, *normal) {
                let light = 0.45 + 0.55 * figure.light(*normal);
                figure
                    .fill(&corners.iter().map(|&corner| (corner, 0.0)).collect::<Vec<_>>(), |_| {
                        colour(index).map(|part| part * light)
                    });
            }
        }
    }
    let mut smallest_first = boundaries.to_vec();
    smallest_first.sort_by(|a, b| a.area.total_cmp(&b.area));
    for own in smallest_first {
        let middles = own
            .faces
            .iter()
            .filter(|face| is_drawn(&figure, face.1))
            .map(|face| figure.project(mean(&face.0)));
        let mut seen: Vec<Point> = middles
            .filter(|&point| figure.canvas.shows(point))
            .map(|point| point.with_z(0.0))
            .collect();
        let (middle, name) = (mean(&seen), shortened(&own.name, LONGEST_NAME));
        seen.sort_by_key(|point| point.distance(middle).to_bits());
        let is_clear = |ends: &[Point; 2]| {
            figure.labels.iter().all(|(others, other)| {
                let room = Point::new(
                    LETTER[0] * (name.chars().count() + other.chars().count()) as f64 / 2.0 + 6.0,
                    LETTER[1],
                    1.0,
                );
                [(1, 1), (0, 1), (1, 0)]
                    .iter()
                    .all(|&(a, b)| !(ends[a] - others[b]).abs().cmplt(room).all())
            })
        };
        let raised = |lines: f64| {
            seen.iter().map(move |&point| [point, point - lines * LETTER[1] * Point::Y])
        };
        let place =
            [1.0, -1.0].into_iter().flat_map(raised).find(is_clear).or_else(|| raised(2.0).next());
        figure.labels.extend(place.map(|place| (place, name)));
    }
    figure.svg(None)
}

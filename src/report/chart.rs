//! Drawing curves, with axes, bars, reference slopes and a legend, as SVG.

use super::markup::{Anchor, Svg, shortened};
use super::scale::Scale;

const WIDTH: f64 = 520.0;
const LEFT: f64 = 76.0;
const RIGHT: f64 = WIDTH - 18.0;
const TOP: f64 = 34.0;
const BOTTOM: f64 = 310.0;
const MAX_IN_LEGEND: usize = 24;

/// The colours of Okabe and Ito, which colour-blind readers can tell apart.
const COLOURS: [&str; 7] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333"];
const DASHES: [&str; 4] = ["none", "7 4", "2 3", "9 3 2 3"];
const MARKERS: [&str; 5] = [
    "m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0",
    "m-3.2-3.2h6.4v6.4h-6.4z",
    "m0-4.2 4 7.2h-8z",
    "m0-4.4 4.4 4.4-4.4 4.4-4.4-4.4z",
    "m0 4.2 4-7.2h-8z",
];
const GUIDE: &str = r##"stroke="#666" stroke-dasharray="4 3" fill="none""##;

pub struct Sample {
    pub x: f64,
    pub y: f64,
    pub bar: Option<f64>,
    /// Drawn hollow: its case missed the tolerance.
    pub is_doubtful: bool,
}

pub struct Curve {
    pub name: String,
    /// Which colour and marker, and which dashes.
    pub style: (usize, usize),
    pub samples: Vec<Sample>,
}

#[derive(Default)]
pub struct Chart {
    pub title: String,
    /// For x and y. Unset scales are logarithmic if the data span decades.
    pub labels: [String; 2],
    pub is_log: [Option<bool>; 2],
    /// In place of round numbers, unless it is empty.
    pub x_ticks: Vec<(f64, String)>,
    pub curves: Vec<Curve>,
    pub slopes: Vec<f64>,
    pub tolerance: Option<f64>,
    /// Whether its curves have so many samples that they go without markers, and break where one is missing.
    pub is_dense: bool,
}

impl Chart {
    fn samples(&self) -> impl Iterator<Item = &Sample> + Clone {
        self.curves.iter().flat_map(|curve| &curve.samples).filter(|sample| !sample.y.is_nan())
    }

    fn scales(&self) -> [Scale; 2] {
        let xs: Vec<f64> = self.samples().map(|sample| sample.x).collect();
        let ys: Vec<f64> = self
            .samples()
            .flat_map(|sample| [-1.0, 1.0].map(|side| sample.y + side * sample.bar.unwrap_or(0.0)))
            .chain(self.tolerance)
            .collect();
        let spans_decades = |values: &[f64]| {
            let (least, most) =
                values.iter().fold((f64::INFINITY, 0.0f64), |(least, most), &value| {
                    (least.min(value), most.max(value))
                });
            least > 0.0 && (most > 30.0 * least || !self.slopes.is_empty())
        };
        [(0, xs), (1, ys)].map(|(axis, values)| {
            Scale::over(
                values.iter().copied(),
                self.is_log[axis].unwrap_or_else(|| spans_decades(&values)),
                0.07,
            )
        })
    }

    pub fn svg(&self) -> String {
        let (mut svg, scales) = (Svg::new(), self.scales());
        let at = |x: f64, y: f64| {
            [
                LEFT + scales[0].share(x) * (RIGHT - LEFT),
                BOTTOM - scales[1].share(y) * (BOTTOM - TOP),
            ]
        };
        svg.styled_text(
            [WIDTH / 2.0, 15.0],
            Anchor::Middle,
            &shortened(&self.title, 66),
            r#"font-weight="bold""#,
        );
        self.axes(&mut svg, &scales);
        if let Some(tolerance) = self.tolerance {
            let [_, y] = at(1.0, tolerance);
            svg.line([LEFT, y], [RIGHT, y], GUIDE);
            svg.styled_text([LEFT + 6.0, y - 9.0], Anchor::Start, "tolerance", r##"fill="#666""##);
        }
        if scales[0].is_log && scales[1].is_log {
            self.slopes
                .iter()
                .for_each(|&slope| self.reference_slope(&mut svg, &scales, slope, &at));
        }
        for curve in &self.curves {
            let shown = || {
                curve
                    .samples
                    .iter()
                    .map(|sample| (sample, at(sample.x, sample.y)))
                    .filter(|(_, point)| point.iter().all(|along| along.is_finite()))
            };
            for run in curve
                .samples
                .split(|sample| self.is_dense && sample.y.is_nan())
                .filter(|run| !run.is_empty())
            {
                let points = run
                    .iter()
                    .map(|sample| at(sample.x, sample.y))
                    .filter(|point| point.iter().all(|along| along.is_finite()));
                let path: Vec<String> = points.map(|[x, y]| format!("{x:.1},{y:.1}")).collect();
                svg.add(format_args!(
                    r#"<polyline points="{}" {}/>"#,
                    path.join(" "),
                    stroke(curve.style)
                ));
            }
            for (sample, [x, y]) in shown().filter(|_| !self.is_dense) {
                if let Some(bar) = sample.bar {
                    let [low, high] =
                        [-bar, bar].map(|by| at(sample.x, sample.y + by)[1].min(BOTTOM));
                    svg.add(format_args!(
                        r#"<path d="M{x:.1} {low:.1}m-4 0h8m-4 0V{high:.1}m-4 0h8" {}/>"#,
                        stroke((curve.style.0, 0))
                    ));
                }
                marker(&mut svg, [x, y], curve.style.0, sample.is_doubtful);
            }
        }
        let height = self.legend(&mut svg);
        svg.finish(WIDTH, height)
    }

    fn axes(&self, svg: &mut Svg, [x, y]: &[Scale; 2]) {
        const GRID: &str = r##"stroke="#e4e4e4""##;
        let round = x.ticks(6.0, self.samples().all(|sample| sample.x.fract() == 0.0));
        let is_clear = |pair: &[(f64, String)]| x.share(pair[1].0) - x.share(pair[0].0) > 0.1;
        let are_typed = !self.x_ticks.is_empty() && self.x_ticks.windows(2).all(is_clear);
        for (value, label) in if are_typed { &self.x_ticks } else { &round } {
            let along = LEFT + x.share(*value) * (RIGHT - LEFT);
            svg.line([along, TOP], [along, BOTTOM], GRID);
            svg.text([along, BOTTOM + 13.0], Anchor::Middle, &shortened(label, 10));
        }
        for (value, label) in y.ticks(6.0, false) {
            let along = BOTTOM - y.share(value) * (BOTTOM - TOP);
            svg.line([LEFT, along], [RIGHT, along], GRID);
            svg.text([LEFT - 6.0, along], Anchor::End, &label);
        }
        svg.add(format_args!(
            r##"<path d="M{LEFT} {TOP}H{RIGHT}V{BOTTOM}H{LEFT}z" fill="none" stroke="#555"/>"##
        ));
        svg.text(
            [(LEFT + RIGHT) / 2.0, BOTTOM + 32.0],
            Anchor::Middle,
            &shortened(&self.labels[0], 60),
        );
        svg.upright_text([12.0, (TOP + BOTTOM) / 2.0], &shortened(&self.labels[1], 42));
    }

    /// Over a part of the x axis, just below all samples there, where that fits in the frame.
    fn reference_slope(
        &self,
        svg: &mut Svg,
        [x, y]: &[Scale; 2],
        slope: f64,
        at: &dyn Fn(f64, f64) -> [f64; 2],
    ) {
        let (from, to) =
            if slope > 0.0 { (x.value(0.35), x.value(0.7)) } else { (x.value(0.3), x.value(0.65)) };
        let factors = self
            .samples()
            .filter(|sample| sample.y > 0.0)
            .map(|sample| sample.y / sample.x.powf(slope));
        let gap = (y.value(0.07) / y.value(0.0)).max(1.05);
        let [low, high] = [f64::min, f64::max]
            .map(|pick| [from, to].map(|x| x.powf(slope)).into_iter().reduce(pick).unwrap_or(1.0));
        let factor = (factors.fold(f64::INFINITY, f64::min) / gap).max(y.value(0.03) / low);
        if y.share(factor * high) < 1.0 {
            let [a, b] = [from, to].map(|x| at(x, factor * x.powf(slope)));
            svg.line(a, b, GUIDE);
            let (anchor, shift) =
                if slope > 0.0 { (Anchor::Start, 8.0) } else { (Anchor::End, -8.0) };
            svg.styled_text(
                [(a[0] + b[0]) / 2.0 + shift, (a[1] + b[1]) / 2.0 + 9.0],
                anchor,
                &format!("slope {}", crate::mesh::point::show_number(slope)),
                r##"fill="#666""##,
            );
        }
    }

    /// Gives the height of the whole chart.
    fn legend(&self, svg: &mut Svg) -> f64 {
        let (mut x, mut y) = (LEFT - 40.0, BOTTOM + 56.0);
        let mut place = |name: &str| {
            let width = 48.0 + name.chars().map(advance).sum::<f64>();
            if x + width > WIDTH && x > LEFT {
                (x, y) = (LEFT - 40.0, y + 19.0);
            }
            x += width;
            [x - width, y]
        };
        for curve in self.curves.iter().take(MAX_IN_LEGEND) {
            let name = shortened(&curve.name, 62);
            let [x, y] = place(&name);
            svg.line([x, y], [x + 28.0, y], &stroke(curve.style));
            marker(svg, [x + 14.0, y], curve.style.0, false);
            svg.text([x + 33.0, y], Anchor::Start, &name);
        }
        let more = (self.curves.len() > MAX_IN_LEGEND)
            .then(|| format!("and {} more", self.curves.len() - MAX_IN_LEGEND));
        for remark in more.into_iter().chain(
            self.samples()
                .any(|sample| sample.is_doubtful)
                .then(|| "hollow: tolerance not met".to_owned()),
        ) {
            svg.text(place(&remark), Anchor::Start, &remark);
        }
        y + 16.0
    }
}

/// About how wide a character is in the widest of the usual fonts.
fn advance(character: char) -> f64 {
    match character {
        'i' | 'l' | 't' | 'r' | 'f' | '.' | ',' | ':' | ' ' => 4.8,
        'm' | 'w' | '=' => 12.0,
        _ => 8.2,
    }
}

fn stroke((colour, dashes): (usize, usize)) -> String {
    let dashes = DASHES[(dashes + colour / COLOURS.len()) % DASHES.len()];
    format!(
        r#"fill="none" stroke="{}" stroke-width="1.5" stroke-dasharray="{dashes}""#,
        COLOURS[colour % COLOURS.len()]
    )
}

fn marker(svg: &mut Svg, [x, y]: [f64; 2], style: usize, hollow: bool) {
    let colour = COLOURS[style % COLOURS.len()];
    svg.add(format_args!(
        r#"<path d="M{x:.1} {y:.1}{}" stroke="{colour}" fill="{}"/>"#,
        MARKERS[style % MARKERS.len()],
        if hollow { "#fff" } else { colour }
    ));
}

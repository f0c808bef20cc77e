//! A view of part of space, and the SVG that frames it with axes and a colour bar.

use super::canvas::{Canvas, Colour};
use super::markup::{Anchor, Svg, data_url};
use super::scale::Scale;
use crate::formula::AXES;
use crate::mesh::Matrix;
use crate::mesh::point::by_axis;
use crate::mesh::point::show_number;
use crate::mesh::{Bounds, Point};

const LEFT: f64 = 58.0;
const TOP: f64 = 14.0;
const WIDTH: f64 = 520.0;
/// The most room that the raster takes.
const ROOM: [f64; 2] = [376.0, 340.0];
const EDGE: Colour = [20.0, 20.0, 30.0];

/// Colours at even steps: after viridis for magnitudes, and from blue to red for pressures.
const SEQUENTIAL: [[u8; 3]; 7] = [
    [68, 1, 84],
    [68, 57, 131],
    [49, 104, 142],
    [33, 145, 140],
    [53, 183, 121],
    [144, 215, 67],
    [253, 231, 37],
];
const DIVERGING: [[u8; 3]; 7] = [
    [38, 70, 160],
    [72, 130, 200],
    [150, 195, 228],
    [238, 238, 232],
    [248, 180, 130],
    [222, 100, 70],
    [165, 20, 40],
];

pub struct Palette {
    name: &'static str,
    scale: Scale,
    colours: &'static [[u8; 3]; 7],
}

impl Palette {
    /// A pressure is often singular at corners, so its most extreme values share the end colours.
    pub fn over(name: &'static str, values: impl Iterator<Item = f64>) -> Self {
        if name != "pressure" {
            return Self { name, scale: Scale::over(values, false, 0.0), colours: &SEQUENTIAL };
        }
        let mut values: Vec<f64> = values.collect();
        values.sort_unstable_by(f64::total_cmp);
        let cut = values.len() / 200;
        Self {
            name,
            scale: Scale::over(values[cut..values.len() - cut].iter().copied(), false, 0.0),
            colours: &DIVERGING,
        }
    }

    #[inline]
    pub fn colour(&self, value: f64) -> Colour {
        let along = (self.scale.linear_share(value).clamp(0.0, 1.0) * 6.0) as f32;
        let lower = (along as usize).min(5);
        std::array::from_fn(|i| {
            f32::from(self.colours[lower][i])
                + (along - lower as f32)
                    * (f32::from(self.colours[lower + 1][i]) - f32::from(self.colours[lower][i]))
        })
    }
}

pub struct Figure {
    pub canvas: Canvas,
    /// Users' text, with the projected point that it names and the middle of the text.
    pub labels: Vec<([Point; 2], String)>,
    /// Its rows point to the right, down, and towards the viewer.
    directions: Matrix,
    /// The axes along the page, if it looks straight at a plane.
    plane: Option<[usize; 2]>,
    /// What is in view, along those directions.
    window: Bounds,
    /// Page units for a unit of length.
    zoom: f64,
}

impl Figure {
    /// Looks at the plane of two axes.
    pub fn of_plane(bounds: Bounds, [right, up]: [usize; 2]) -> Self {
        Self::new(
            [Point::AXES[right], -Point::AXES[up], Point::ZERO],
            Some([right, up]),
            [bounds.min, bounds.max].into_iter(),
        )
    }

    /// Where an oblique view is from, if the axis `long` lies across the page.
    pub fn towards_the_viewer(long: usize) -> Point {
        by_axis(|i| [0.42, -0.8, 0.45][(i + 3 - long) % 3]).normalize()
    }

    /// Looks at points from above and aside, or with a `side` of −1 from the opposite direction.
    pub fn from_side(points: impl Iterator<Item = Point>, long: usize, side: f64) -> Self {
        let towards = side * Self::towards_the_viewer(long);
        let right = Point::AXES[(long + 2) % 3].cross(towards).normalize();
        Self::new([right, right.cross(towards), towards], None, points)
    }

    fn new(
        directions: [Point; 3],
        plane: Option<[usize; 2]>,
        points: impl Iterator<Item = Point>,
    ) -> Self {
        let directions = Matrix::from_rows(directions[0], directions[1], directions[2]);
        let window = Bounds::of(points.map(|point| directions * point));
        let extent = window.max - window.min;
        let zoom = f64::min(
            (ROOM[0] + if plane.is_some() { 0.0 } else { 40.0 }) / extent[0],
            ROOM[1] / extent[1],
        );
        Self {
            canvas: Canvas::new(zoom * extent[0], zoom * extent[1]),
            labels: Vec::new(),
            directions,
            plane,
            window,
            zoom,
        }
    }

    #[inline]
    pub fn project(&self, point: Point) -> Point {
        (self.directions * point - self.window.min) * self.zoom
    }

    /// How bright a surface with this normal is.
    pub fn light(&self, normal: Point) -> f32 {
        let seen = self.directions * normal.normalize();
        0.5 + 0.5 * seen.dot(Point::new(-0.3, -0.5, 0.8).normalize()).abs() as f32
    }

    pub fn faces_viewer(&self, normal: Point) -> bool {
        normal.dot(self.directions.row(2)) > 0.0
    }

    /// Fills a convex polygon with a value at each corner.
    pub fn fill(&mut self, corners: &[(Point, f64)], colour: impl Fn(f64) -> Colour) {
        for i in 2..corners.len() {
            let triangle = [0, i - 1, i].map(|corner| corners[corner]);
            let values = Point::from(triangle.map(|corner| corner.1));
            self.canvas.triangle(triangle.map(|corner| self.project(corner.0)), |weights| {
                colour(weights.dot(values))
            });
        }
    }

    /// Edges fade as they get short, so that a fine mesh does not turn black.
    pub fn outline(&mut self, corners: &[(Point, f64)], strength: f32) {
        for (i, corner) in corners.iter().enumerate() {
            let ends = [corner.0, corners[(i + 1) % corners.len()].0].map(|end| self.project(end));
            let length = ends[0].distance(ends[1]) as f32;
            self.canvas.line(ends, EDGE, 1, strength * (0.25 + 0.2 * length).min(1.0));
        }
    }

    pub fn svg(&self, palette: Option<&Palette>) -> String {
        let Point { x: width, y: height, .. } = (self.window.max - self.window.min) * self.zoom;
        let (mut svg, band) = (Svg::new(), height.max(150.0));
        let [left, top] =
            [if self.plane.is_some() { LEFT } else { 12.0 }, TOP + (band - height) / 2.0];
        let image = data_url("image/png", &self.canvas.png());
        svg.add(format_args!(r#"<image x="{left}" y="{top:.1}" width="{width:.1}" height="{height:.1}" preserveAspectRatio="none" href="{image}"/>"#));
        match self.plane {
            Some(axes) => self.axes(&mut svg, axes, [left, top], [width, height]),
            None => self.compass(&mut svg, TOP + band + 22.0),
        }
        for (ends, _) in &self.labels {
            let [[x, y], to] = ends.map(|end| [left + end.x, top + end.y]);
            svg.line([x, y], to, r##"stroke="#222""##);
            svg.add(format_args!(r##"<circle cx="{x:.1}" cy="{y:.1}" r="2" fill="#222"/>"##));
        }
        for ([_, point], text) in &self.labels {
            let halo =
                r##"stroke="#fff" stroke-width="3" stroke-linejoin="round" paint-order="stroke""##;
            svg.styled_text([left + point.x, top + point.y], Anchor::Middle, text, halo);
        }
        if let Some(palette) = palette {
            colour_bar(&mut svg, palette, left + width + 12.0, band);
        }
        svg.finish(WIDTH, TOP + band + if self.plane.is_some() { 44.0 } else { 62.0 })
    }

    fn axes(
        &self,
        svg: &mut Svg,
        axes: [usize; 2],
        [left, top]: [f64; 2],
        [width, height]: [f64; 2],
    ) {
        const INK: &str = r##"stroke="#555""##;
        let (Bounds { min, max }, bottom) = (self.window, top + height);
        let (x, y) = (
            Scale::over([min[0], max[0]].into_iter(), false, 0.0),
            Scale::over([-max[1], -min[1]].into_iter(), false, 0.0),
        );
        for (value, label) in x.ticks((width / 75.0).max(1.0), false) {
            let along = left + x.share(value) * width;
            svg.line([along, bottom], [along, bottom + 4.0], INK);
            svg.text([along, bottom + 14.0], Anchor::Middle, &label);
        }
        for (value, label) in y.ticks((height / 55.0).max(1.0), false) {
            let along = bottom - y.share(value) * height;
            svg.line([left - 4.0, along], [left, along], INK);
            svg.text([left - 7.0, along], Anchor::End, &label);
        }
        svg.text([left + width / 2.0, bottom + 32.0], Anchor::Middle, AXES[axes[0]]);
        svg.upright_text([9.0, top + height / 2.0], AXES[axes[1]]);
    }

    /// The directions of the axes, and a bar of a round length.
    fn compass(&self, svg: &mut Svg, y: f64) {
        const INK: &str = r##"stroke="#555" stroke-width="1.5""##;
        for (index, name) in AXES.iter().enumerate() {
            let Point { x: dx, y: dy, .. } = self.directions * Point::AXES[index];
            let reach = 24.0 + 8.0 / dx.hypot(dy);
            svg.line([44.0, y + 8.0], [44.0 + 24.0 * dx, y + 8.0 + 24.0 * dy], INK);
            svg.text([44.0 + reach * dx, y + 8.0 + reach * dy], Anchor::Middle, name);
        }
        let decade = 10f64.powf((110.0 / self.zoom).log10().floor());
        let length = [5.0, 2.0]
            .map(|digit| digit * decade)
            .into_iter()
            .find(|length| length * self.zoom <= 110.0)
            .unwrap_or(decade);
        svg.line([120.0, y + 8.0], [120.0 + length * self.zoom, y + 8.0], INK);
        svg.text([128.0 + length * self.zoom, y + 8.0], Anchor::Start, &show_number(length));
    }
}

fn colour_bar(svg: &mut Svg, palette: &Palette, x: f64, height: f64) {
    let stop = |(i, [r, g, b]): (usize, &[u8; 3])| {
        format!(r#"<stop offset="{:.3}" stop-color="rgb({r},{g},{b})"/>"#, i as f64 / 6.0)
    };
    let stops: String = palette.colours.iter().enumerate().map(stop).collect();
    svg.add(format_args!(
        r#"<linearGradient id="bar" x1="0" y1="1" x2="0" y2="0">{stops}</linearGradient>"#
    ));
    svg.add(format_args!(r##"<rect x="{x:.1}" y="{TOP}" width="11" height="{height:.1}" fill="url(#bar)" stroke="#555" stroke-width="0.5"/>"##));
    let ticks = palette.scale.ticks(5.0, false);
    for (value, label) in &ticks {
        svg.styled_text(
            [x + 15.0, TOP + (1.0 - palette.scale.share(*value)) * height],
            Anchor::Start,
            label,
            r#"font-size="11""#,
        );
    }
    let widest = ticks.iter().map(|tick| tick.1.len()).max().unwrap_or(0) as f64;
    svg.upright_text(
        [(x + 27.0 + 6.0 * widest).min(WIDTH - 8.0), TOP + height / 2.0],
        palette.name,
    );
}

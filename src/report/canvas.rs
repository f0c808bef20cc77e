//! A small rasteriser with a depth buffer, so that a picture of a million cells stays small.

use crate::mesh::Point;

pub type Colour = [f32; 3];

/// Each pixel of the picture is the mean of this many squared.
const OVERSAMPLING: usize = 2;
/// The picture has this many pixels for each unit of the page.
const DENSITY: f64 = 1.5;

/// Points are in page units from the upper left corner, with a depth that grows towards the viewer.
pub struct Canvas {
    width: usize,
    height: usize,
    colours: Vec<[u8; 3]>,
    depths: Vec<f32>,
}

fn fine(point: Point) -> Point {
    point.map(|along| along * DENSITY * OVERSAMPLING as f64)
}

impl Canvas {
    pub fn new(width: f64, height: f64) -> Self {
        let [width, height] =
            [width, height].map(|side| (side * DENSITY).round().max(1.0) as usize * OVERSAMPLING);
        Self {
            width,
            height,
            colours: vec![[255; 3]; width * height],
            depths: vec![f32::NEG_INFINITY; width * height],
        }
    }

    /// `colour` is given the weights of the three corners.
    pub fn triangle(&mut self, corners: [Point; 3], colour: impl Fn(Point) -> Colour) {
        let [a, b, c] = corners.map(fine);
        let inverse = 1.0 / ((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]));
        let span = |axis: usize, size: usize| {
            let (low, high) =
                (a[axis].min(b[axis]).min(c[axis]), a[axis].max(b[axis]).max(c[axis]));
            (low + 0.5) as usize..((high + 0.5) as usize).min(size)
        };
        // How the weights change from one sample to the next, to the right and down.
        let along = inverse * Point::new(b[1] - c[1], c[1] - a[1], a[1] - b[1]);
        let down = inverse * Point::new(c[0] - b[0], a[0] - c[0], b[0] - a[0]);
        let (columns, depths) = (span(0, self.width), Point::new(a[2], b[2], c[2]));
        for row in span(1, self.height) {
            let first = Point::X + (0.5 - a[0]) * along + (row as f64 + 0.5 - a[1]) * down;
            let samples = columns.clone().map(|column| (column, first + column as f64 * along));
            let is_inside = |sample: &(usize, Point)| sample.1.cmpge(Point::splat(-1e-9)).all();
            for (column, weights) in samples.skip_while(|own| !is_inside(own)).take_while(is_inside)
            {
                let (pixel, depth) = (row * self.width + column, weights.dot(depths) as f32);
                if depth >= self.depths[pixel] {
                    self.depths[pixel] = depth;
                    self.colours[pixel] = colour(weights).map(|part| part as u8);
                }
            }
        }
    }

    /// `width` is in samples. The line covers what lies behind it by the share `opacity`.
    pub fn line(&mut self, ends: [Point; 2], colour: Colour, width: usize, opacity: f32) {
        let [a, b] = ends.map(fine);
        let steps = (b[0] - a[0]).abs().max((b[1] - a[1]).abs()).ceil().clamp(1.0, 1e4) as usize;
        for step in 0..steps {
            let [x, y, depth] = [0, 1, 2]
                .map(|axis| a[axis] + (b[axis] - a[axis]) * (step as f64 + 0.5) / steps as f64);
            for (dx, dy) in (0..width).flat_map(|dx| (0..width).map(move |dy| (dx, dy))) {
                let [column, row] =
                    [x + dx as f64, y + dy as f64].map(|along| along - (width - 1) as f64 / 2.0);
                if !(0.0..self.width as f64).contains(&column)
                    || !(0.0..self.height as f64).contains(&row)
                {
                    continue;
                }
                // A little nearer than it is, so that an edge shows on its own face.
                let (pixel, depth) = (row as usize * self.width + column as usize, depth as f32);
                if depth + 3.0 >= self.depths[pixel] {
                    let old = self.colours[pixel];
                    self.colours[pixel] = std::array::from_fn(|i| {
                        (f32::from(old[i]) * (1.0 - opacity) + colour[i] * opacity) as u8
                    });
                    self.depths[pixel] = self.depths[pixel].max(depth);
                }
            }
        }
    }

    /// Whether nothing that has been drawn lies in front of a point.
    pub fn shows(&self, point: Point) -> bool {
        let Point { x, y, z } = fine(point);
        self.depths
            .get(y as usize * self.width + x as usize)
            .is_some_and(|&depth| z as f32 + 2.0 >= depth)
    }

    pub fn png(&self) -> Vec<u8> {
        let (width, height) = (self.width / OVERSAMPLING, self.height / OVERSAMPLING);
        let mut pixels = Vec::with_capacity(3 * width * height);
        for (row, column) in (0..height).flat_map(|row| (0..width).map(move |column| (row, column)))
        {
            let mut sum = [0usize; 3];
            for (i, j) in (0..OVERSAMPLING).flat_map(|i| (0..OVERSAMPLING).map(move |j| (i, j))) {
                let sample =
                    self.colours[(OVERSAMPLING * row + i) * self.width + OVERSAMPLING * column + j];
                sum = std::array::from_fn(|part| sum[part] + usize::from(sample[part]));
            }
            // Sixty-four levels look the same, and compress far better.
            pixels.extend(sum.map(|part| (part / (OVERSAMPLING * OVERSAMPLING)) as u8 | 3));
        }
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, width as u32, height as u32);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_deflate_compression(png::DeflateCompression::Level(3));
        encoder.set_filter(png::Filter::NoFilter);
        // Sizes that fit, written to memory, cannot fail.
        let _ = encoder.write_header().and_then(|mut writer| writer.write_image_data(&pixels));
        bytes
    }
}

//! The pictures of a step: in 2D its mesh and fields; in 3D a surface, a cut and streamlines.

use rayon::prelude::*;

use super::facets::{self, Polygon};
use super::figure::{Figure, Palette};
use super::vantage::{self, Vantage};
use super::{Picture, PictureInfo, Shows, streamlines};
use crate::adapt::{Member, Part, Settings, Step};
use crate::formula::AXES;
use crate::mesh::point::{mean, show_number};
use crate::mesh::{Bounds, Point};
use crate::outputs::FaceMeans;

/// In the order that they are shown in.
pub const PICTURE_KINDS: [&str; 8] =
    ["surface", "back", "streamlines", "solution", "pressure", "cut", "mesh", super::lines::KIND];

/// Picks a field from the value and the pressure.
fn reader(field: Option<&str>) -> fn((Point, f64)) -> f64 {
    match field {
        None => |_| 0.0,
        Some("pressure") => |both| both.1,
        Some("u") => |both| both.0.x,
        Some(_) => |both| both.0.length(),
    }
}

/// A step that is not the case's last gets only the pictures that show its mesh and solution.
pub fn pictures(settings: &Settings, step: &Step, is_last: bool) -> Vec<Picture> {
    if step.parts.is_empty() {
        return of_one_problem(settings, step, is_last);
    }
    let widest = (0..step.parts.len()).rev().max_by_key(|&own| step.parts[own].cells.len());
    let of_part = |(number, (member, part)): (usize, (&Member, &Part))| {
        let mut all = of_one_problem(&member.settings, &part.step, is_last);
        all.retain(|own| Some(number) == widest || !own.info.file.ends_with("-mesh.svg"));
        for PictureInfo { file, caption, step, shows } in all.iter_mut().map(|own| &mut own.info) {
            *file =
                file.replacen(&format!("step-{step}-"), &format!("step-{step}-{}-", part.name), 1);
            *caption = format!("{}: {caption}", part.name);
            if let Some(Shows::Solution(problem)) = shows {
                problem.clone_from(&part.name);
            }
        }
        all
    };
    settings.members.par_iter().zip(&step.parts).enumerate().flat_map(of_part).collect()
}

fn of_one_problem(settings: &Settings, step: &Step, is_last: bool) -> Vec<Picture> {
    let (scene, is_flow, is_solid) =
        (Scene::new(settings, step), step.fields.components > 1, step.mesh.dim == 3);
    let picture = |kind: &str| {
        let on_surfaces = if is_flow { "pressure" } else { "u" };
        let field = match kind {
            "mesh" => None,
            "pressure" => Some("pressure"),
            "surface" | "back" => Some(on_surfaces),
            _ => Some(scene.magnitude_name()),
        };
        let (caption, svg) = match (kind, is_solid) {
            ("surface", true) if is_last => scene.surface(on_surfaces, 1.0),
            ("back", true) if is_last && scene.hides_its_peak() => scene.surface(on_surfaces, -1.0),
            ("streamlines", true) if is_last && is_flow => scene.streamlines(),
            ("cut", true) => scene.cut(),
            ("mesh" | "solution", false) => scene.plane(field),
            ("pressure", false) if is_last && is_flow => scene.plane(field),
            _ => return None,
        };
        let (file, shows) = (format!("step-{}-{kind}.svg", step.number), field.map(Shows::of));
        Some(Picture { info: PictureInfo { file, caption, step: step.number, shows }, svg })
    };
    let lines = settings
        .lines
        .par_iter()
        .filter(|_| is_last)
        .flat_map(|line| super::lines::pictures(line, step));
    PICTURE_KINDS.into_par_iter().filter_map(picture).chain(lines).collect()
}

/// Small bodies are shown with a margin of this many times their length.
const MARGIN: f64 = 0.3;

struct Scene<'a> {
    step: &'a Step,
    vantage: Vantage,
    /// The faces of the bodies, or else of the whole boundary.
    faces: Vec<&'a FaceMeans>,
    /// The outer faces that are drawn behind those, if the whole domain is in view.
    walls: Vec<&'a FaceMeans>,
    /// The part of the domain that is shown.
    view: Bounds,
}

impl<'a> Scene<'a> {
    fn new(settings: &Settings, step: &'a Step) -> Self {
        let vantage = Vantage::new(settings, step);
        let is_shown =
            |face: &&FaceMeans| !vantage.has_bodies() || vantage.bodies[face.boundary as usize];
        let (faces, mut walls): (Vec<_>, Vec<_>) = step.fields.boundary.iter().partition(is_shown);
        walls.retain(|_| vantage.shows_the_domain());
        let view =
            if vantage.shows_the_domain() { vantage.domain } else { vantage.widened(MARGIN) };
        Self { step, vantage, faces, walls, view }
    }

    /// Whether the highest value of a solid lies on the side that is turned away.
    fn hides_its_peak(&self) -> bool {
        let distance =
            |face: &&&FaceMeans| mean(&self.corners(face)).distance(self.vantage.peak).to_bits();
        let is_turned_away = |face: &&FaceMeans| {
            let normal = self.step.mesh.measure_side(face.cell as usize, face.side.into()).normal;
            normal.dot(Figure::towards_the_viewer(self.vantage.axes[0])) < 0.0
        };
        self.step.fields.components == 1
            && !self.vantage.has_bodies()
            && self.faces.iter().min_by_key(distance).is_some_and(is_turned_away)
    }

    /// A view from aside of some points and of the walls, whose far side it has drawn in grey.
    fn backdrop(&self, points: impl Iterator<Item = Point>, side: f64) -> Figure {
        let (walls, normals) = self.polygons(&self.walls, None);
        let all = points.chain(walls.iter().flatten().map(|corner| corner.0));
        let mut figure = Figure::from_side(all, self.vantage.axes[0], side);
        Self::fill_far_side(&mut figure, &walls, &normals);
        figure
    }

    fn fill_far_side(figure: &mut Figure, walls: &[Polygon], normals: &[Point]) {
        for (polygon, &normal) in walls.iter().zip(normals) {
            if !figure.faces_viewer(normal) {
                let grey = 185.0 + 60.0 * figure.light(normal);
                figure.fill(polygon, |_| [grey; 3]);
            }
        }
    }

    fn magnitude_name(&self) -> &'static str {
        if self.step.fields.components == 1 { "u" } else { "speed" }
    }

    fn polygon(&self, cell: usize, corners: &[Point], field: Option<&str>) -> Polygon {
        let centroid = self.step.mesh.measure(cell).centroid;
        let value = |point: Point| match field {
            None => 0.0,
            Some("pressure") => self.step.fields.pressure_at(cell, point),
            Some("u") => self.step.fields.value_at(cell, centroid, point)[0],
            Some(_) => self.step.fields.value_at(cell, centroid, point).length(),
        };
        corners.iter().map(|&point| (point, value(point))).collect()
    }

    /// A cell in 2D or a face in 3D, with its edges curved if they are.
    fn outline(&self, cell: usize, corners: &[Point], field: Option<&str>) -> Polygon {
        match &self.step.fields.nodal {
            Some(nodal) => facets::outline(nodal, cell, corners),
            None => self.polygon(cell, corners, field),
        }
    }

    fn palette(name: &'static str, polygons: &[Polygon]) -> Palette {
        Palette::over(name, polygons.iter().flatten().map(|corner| corner.1))
    }

    /// A field of a 2D step, or its mesh.
    fn plane(&self, field: Option<&'static str>) -> (String, String) {
        let mesh = &self.step.mesh;
        let outlines = || {
            (0..mesh.cell_count()).map(|cell| self.outline(cell, &mesh.cell_points(cell), field))
        };
        let polygons: Vec<Polygon> = match &self.step.fields.nodal {
            Some(nodal) => (0..nodal.mesh.cell_count())
                .flat_map(|cell| {
                    facets::of_cell(nodal, cell, [0, 1, 2], mesh.cell_count(), reader(field))
                })
                .collect(),
            None => outlines().collect(),
        };
        let bounds = Bounds::of(polygons.iter().flatten().map(|corner| corner.0));
        let (mut figure, palette) =
            (Figure::of_plane(bounds, [0, 1]), field.map(|name| Self::palette(name, &polygons)));
        polygons.iter().for_each(|polygon| {
            figure.fill(polygon, |value| {
                palette.as_ref().map_or([232.0, 239.0, 246.0], |palette| palette.colour(value))
            })
        });
        if field.is_none() {
            outlines().for_each(|polygon| figure.outline(&polygon, 0.75));
        }
        let caption = field.map_or(format!("the mesh of {} cells", mesh.cell_count()), |name| {
            if name == "u" { "the solution".to_owned() } else { format!("the {name}") }
        });
        (caption, figure.svg(palette.as_ref()))
    }

    fn corners(&self, face: &FaceMeans) -> crate::mesh::Corners {
        vantage::corners(self.step, face)
    }

    /// Faces as polygons, each with its normal out of the domain.
    fn polygons(&self, faces: &[&FaceMeans], field: Option<&str>) -> (Vec<Polygon>, Vec<Point>) {
        let mesh = &self.step.mesh;
        if let Some(nodal) = &self.step.fields.nodal {
            let of_face = |face: &&FaceMeans| {
                facets::of_face(
                    nodal,
                    face.cell as usize,
                    &self.corners(face),
                    self.faces.len() + self.walls.len(),
                    reader(field),
                )
            };
            let normal = |polygon: &Polygon| {
                (polygon[1].0 - polygon[0].0).cross(polygon[2].0 - polygon[0].0)
            };
            let polygons: Vec<Polygon> = faces.iter().flat_map(of_face).collect();
            let normals = polygons.iter().map(normal).collect();
            return (polygons, normals);
        }
        let face = |face: &&FaceMeans| {
            let (cell, side) = (face.cell as usize, face.side.into());
            (self.polygon(cell, &self.corners(face), field), mesh.measure_side(cell, side).normal)
        };
        faces.iter().map(face).unzip()
    }

    /// With a `side` of −1, from the opposite direction.
    fn surface(&self, name: &'static str, side: f64) -> (String, String) {
        let (polygons, normals) = self.polygons(&self.faces, Some(name));
        let mut figure = self.backdrop(polygons.iter().flatten().map(|corner| corner.0), side);
        let palette = Self::palette(name, &polygons);
        for (polygon, &normal) in polygons.iter().zip(&normals) {
            let light = figure.light(normal);
            figure.fill(polygon, |value| {
                palette.colour(value).map(|part| part * (0.3 + 0.7 * light))
            });
        }
        if self.faces.len() < 6000 {
            self.faces.iter().for_each(|face| {
                figure.outline(&self.outline(face.cell as usize, &self.corners(face), None), 0.3)
            });
        }
        let what = if self.vantage.has_bodies() { "bodies" } else { "boundary" };
        let from = if side < 0.0 { ", from behind and below" } else { "" };
        (format!("the {what} coloured by {name}{from}"), figure.svg(Some(&palette)))
    }

    fn cut(&self) -> (String, String) {
        let Vantage { axes, across, level: middle, focus, .. } = self.vantage;
        let (mesh, name) = (&self.step.mesh, self.magnitude_name());
        let in_plane: Vec<usize> = axes.into_iter().filter(|&axis| axis != across).collect();
        let (right, up) = (in_plane[0], in_plane[1]);
        // Just off the middle, where a structured mesh has a plane of vertices.
        let level = middle + 1.3e-4 * (focus.max[across] - focus.min[across]);
        let section = |cell: usize| {
            let corners = mesh.cell_points(cell);
            let crossing = |edge: &[usize; 2]| {
                let [a, b] = edge.map(|corner| corners[corner]);
                ((a[across] < level) != (b[across] < level))
                    .then(|| a + (level - a[across]) / (b[across] - a[across]) * (b - a))
            };
            let mut points: Vec<Point> =
                mesh.shape(cell).edges().iter().filter_map(crossing).collect();
            let centre = (points.len() > 2
                && Bounds::of(points.iter().copied()).overlaps(&self.view))
            .then(|| mean(&points))?;
            let angle =
                |point: &Point| (point[up] - centre[up]).atan2(point[right] - centre[right]);
            points.sort_by(|a, b| angle(a).total_cmp(&angle(b)));
            Some((cell, self.polygon(cell, &points, Some(name))))
        };
        let polygons: Vec<(usize, Polygon)> =
            (0..mesh.cell_count()).into_par_iter().filter_map(section).collect();
        let finer = |(cell, polygon): &(usize, Polygon)| match self.step.fields.nodal {
            Some(_) => facets::of_section(polygon, polygons.len())
                .iter()
                .map(|corners| self.polygon(*cell, corners, Some(name)))
                .collect(),
            None => vec![polygon.clone()],
        };
        let filled: Vec<Polygon> = polygons.par_iter().flat_map_iter(finer).collect();
        let (mut figure, palette) =
            (Figure::of_plane(self.view, [right, up]), Self::palette(name, &filled));
        filled.iter().for_each(|polygon| {
            figure.fill(polygon, |value| palette.colour(value).map(|part| 40.0 + 0.84 * part))
        });
        polygons.iter().for_each(|(_, polygon)| figure.outline(polygon, 0.45));
        let place =
            show_number(if middle.abs() < 1e-6 * focus.longest_side() { 0.0 } else { middle });
        (
            format!(
                "a cut through the mesh of {} cells at {} = {place}",
                mesh.cell_count(),
                AXES[across]
            ),
            figure.svg(Some(&palette)),
        )
    }

    fn streamlines(&self) -> (String, String) {
        // Most lines pass a body at some distance, so that it stays in sight.
        let between = |a: Point, b: Point| a + 0.4 * (b - a);
        let seeds = Bounds {
            min: between(self.vantage.focus.min, self.view.min),
            max: between(self.vantage.focus.max, self.view.max),
        };
        let lines = streamlines::trace(self.step, seeds, self.view);
        let (polygons, normals) = self.polygons(&self.faces, None);
        let mut figure =
            self.backdrop(lines.iter().chain(&polygons).flatten().map(|corner| corner.0), 1.0);
        if self.vantage.has_bodies() {
            for (polygon, &normal) in polygons.iter().zip(&normals) {
                let grey = 215.0 * figure.light(normal);
                figure.fill(polygon, |_| [grey; 3]);
            }
        } else {
            Self::fill_far_side(&mut figure, &polygons, &normals);
        }
        let palette =
            Palette::over("speed", lines.iter().flatten().map(|point| point.1).chain([0.0]));
        for pair in lines.iter().flat_map(|line| line.windows(2)) {
            figure.canvas.line(
                [0, 1].map(|end| figure.project(pair[end].0)),
                palette.colour(pair[0].1),
                3,
                1.0,
            );
        }
        ("streamlines coloured by speed".to_owned(), figure.svg(Some(&palette)))
    }
}

//! The pictures of a step: in 2D its mesh and fields; in 3D a surface, a cut and streamlines.

use rayon::prelude::*;

use super::facets::{self, Polygon};
use super::figure::{Figure, Palette};
use super::{Picture, PictureInfo, streamlines};
use crate::adapt::{Member, Part, Settings, Step};
use crate::formula::AXES;
use crate::mesh::point::{mean, show_number};
use crate::mesh::{Bounds, Point};
use crate::outputs::{FaceMeans, Quantity};

/// In the order that they are shown in.
pub const PICTURE_KINDS: [&str; 7] =
    ["surface", "streamlines", "mesh", "solution", "pressure", "cut", super::lines::KIND];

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
        for PictureInfo { file, caption, step } in all.iter_mut().map(|own| &mut own.info) {
            *file =
                file.replacen(&format!("step-{step}-"), &format!("step-{step}-{}-", part.name), 1);
            *caption = format!("{}: {caption}", part.name);
        }
        all
    };
    settings.members.par_iter().zip(&step.parts).enumerate().flat_map(of_part).collect()
}

fn of_one_problem(settings: &Settings, step: &Step, is_last: bool) -> Vec<Picture> {
    let (scene, is_flow, is_solid) =
        (Scene::new(settings, step), step.fields.components > 1, step.mesh.dim == 3);
    let picture = |kind: &str| {
        let (caption, svg) = match (kind, is_solid) {
            ("surface", true) if is_last => scene.surface(),
            ("streamlines", true) if is_last && is_flow => scene.streamlines(),
            ("cut", true) => scene.cut(),
            ("mesh", false) => scene.plane(None),
            ("solution", false) => scene.plane(Some(scene.magnitude_name())),
            ("pressure", false) if is_last && is_flow => scene.plane(Some("pressure")),
            _ => return None,
        };
        Some(Picture {
            info: PictureInfo {
                file: format!("step-{}-{kind}.svg", step.number),
                caption,
                step: step.number,
            },
            svg,
        })
    };
    let lines = settings
        .lines
        .par_iter()
        .filter(|_| is_last)
        .flat_map(|line| super::lines::pictures(line, step));
    PICTURE_KINDS.into_par_iter().filter_map(picture).chain(lines).collect()
}

struct Scene<'a> {
    step: &'a Step,
    /// The faces of the bodies, or else of the whole boundary.
    faces: Vec<&'a FaceMeans>,
    has_bodies: bool,
    /// Round those faces, and the part of the domain that is shown with them.
    focus: Bounds,
    view: Bounds,
    /// The axes, from the one that the focus is longest along.
    axes: [usize; 3],
}

impl<'a> Scene<'a> {
    fn new(settings: &Settings, step: &'a Step) -> Self {
        let (mesh, fields) = (&step.mesh, &step.fields);
        let is_body = |name: &String| {
            settings.geometry.bodies.iter().any(|body| body.name == *name)
                || settings.outputs.iter().any(|output| output.body() == Some(name))
        };
        let has_force = |name: &String| {
            settings.outputs.iter().any(
                |output| matches!(output, Quantity::Force { boundary, .. } if boundary == name),
            )
        };
        let (domain, corners) = (mesh.bounds(), |face: &FaceMeans| {
            mesh.points(mesh.side(face.cell as usize, face.side.into()).corners()).to_vec()
        });
        // A mesh file does not say what a body is, but a force on something inside points to one.
        let is_inside = |index: usize| {
            let own = Bounds::of(
                fields
                    .boundary
                    .iter()
                    .filter(|face| face.boundary as usize == index)
                    .flat_map(corners),
            );
            (0..mesh.dim).all(|i| own.min[i] > domain.min[i] && own.max[i] < domain.max[i])
        };
        let bodies: Vec<bool> = fields
            .boundary_names
            .iter()
            .enumerate()
            .map(|(index, name)| is_body(name) || has_force(name) && is_inside(index))
            .collect();
        let has_bodies = bodies.contains(&true);
        let faces: Vec<_> = fields
            .boundary
            .iter()
            .filter(|face| !has_bodies || bodies[face.boundary as usize])
            .collect();
        let focus = Bounds::of(faces.iter().copied().flat_map(corners));
        let margin = 0.3 * focus.longest_side();
        let view = Bounds {
            min: domain.min.max(focus.min - margin),
            max: domain.max.min(focus.max + margin),
        };
        let mut axes = [0, 1, 2];
        // Sides within a tenth of each other count as equal, and then the domain decides.
        axes.sort_by_key(|&i| {
            [focus, domain].map(|bounds| {
                std::cmp::Reverse(
                    (10.0 * (bounds.max[i] - bounds.min[i]) / bounds.longest_side()).round() as i64,
                )
            })
        });
        Self { step, faces, has_bodies, focus, view, axes }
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
        self.step.mesh.points(self.step.mesh.side(face.cell as usize, face.side.into()).corners())
    }

    /// The faces as polygons, each with its normal out of the domain.
    fn faces(&self, field: Option<&str>) -> (Vec<Polygon>, Vec<Point>) {
        let mesh = &self.step.mesh;
        if let Some(nodal) = &self.step.fields.nodal {
            let of_face = |face: &&FaceMeans| {
                facets::of_face(
                    nodal,
                    face.cell as usize,
                    &self.corners(face),
                    self.faces.len(),
                    reader(field),
                )
            };
            let normal = |polygon: &Polygon| {
                (polygon[1].0 - polygon[0].0).cross(polygon[2].0 - polygon[0].0)
            };
            let polygons: Vec<Polygon> = self.faces.iter().flat_map(of_face).collect();
            let normals = polygons.iter().map(normal).collect();
            return (polygons, normals);
        }
        let face = |face: &&FaceMeans| {
            let (cell, side) = (face.cell as usize, face.side.into());
            (self.polygon(cell, &self.corners(face), field), mesh.measure_side(cell, side).normal)
        };
        self.faces.iter().map(face).unzip()
    }

    fn surface(&self) -> (String, String) {
        let name = if self.step.fields.components == 1 { "u" } else { "pressure" };
        let (polygons, normals) = self.faces(Some(name));
        let (mut figure, palette) = (
            Figure::oblique(polygons.iter().flatten().map(|corner| corner.0), self.axes[0]),
            Self::palette(name, &polygons),
        );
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
        (
            format!("the {} coloured by {name}", if self.has_bodies { "body" } else { "boundary" }),
            figure.svg(Some(&palette)),
        )
    }

    fn cut(&self) -> (String, String) {
        let (mesh, [right, up, across], name) = (&self.step.mesh, self.axes, self.magnitude_name());
        let middle = self.focus.middle()[across];
        // Just off the middle, where a structured mesh has a plane of vertices.
        let level = middle + 1.3e-4 * (self.focus.max[across] - self.focus.min[across]);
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
            show_number(if middle.abs() < 1e-6 * self.focus.longest_side() { 0.0 } else { middle });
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
            min: between(self.focus.min, self.view.min),
            max: between(self.focus.max, self.view.max),
        };
        let lines = streamlines::trace(self.step, seeds, self.view);
        let (polygons, normals) = self.faces(None);
        let mut figure = Figure::oblique(
            lines.iter().chain(&polygons).flatten().map(|corner| corner.0),
            self.axes[0],
        );
        // Of an outer wall, only the far side is drawn.
        for (polygon, normal) in polygons.iter().zip(normals) {
            let grey = figure.light(normal) * if self.has_bodies { 215.0 } else { 60.0 }
                + if self.has_bodies { 0.0 } else { 185.0 };
            if self.has_bodies || !figure.faces_viewer(normal) {
                figure.fill(polygon, |_| [grey; 3]);
            }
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

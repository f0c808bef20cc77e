//! The statements in Gmsh's language that make and place solids.

use crate::geometry::{Placement, Solid};
use crate::mesh::{Bounds, Point};
use crate::mesher::gmsh::binding::{Gmsh, Outcome};
use crate::mesher::gmsh::model::{Cutout, Origin};

pub fn exported(cutout: &Cutout) -> String {
    format!("body-{}.brep", cutout.index)
}

pub fn run(gmsh: &Gmsh, statements: &str) -> Outcome<()> {
    const SCRIPT: &str = "piece.geo";
    std::fs::write(SCRIPT, format!("SetFactory(\"OpenCASCADE\");\n{statements}\n"))
        .map_err(|cause| cause.to_string())?;
    gmsh.merge(SCRIPT)
}

/// With twelve digits, which leaves out the rounding that differs between units.
pub fn list(values: &[f64]) -> String {
    values.iter().map(|value| format!("{value:.12e}")).collect::<Vec<_>>().join(",")
}

/// Makes a solid, whose number it leaves in `fcfv_new`.
pub fn statement(solid: &Solid) -> String {
    let make = |kind: &str, at: Point, rest: &[f64]| {
        let counter = if ["Rectangle", "Disk"].contains(&kind) { "news" } else { "newv" };
        format!("fcfv_new={counter};{kind}(fcfv_new)={{{},{}}};", list(&at.to_array()), list(rest))
    };
    match *solid {
        Solid::Box(Bounds { min, max }, dim) => {
            make(if dim == 2 { "Rectangle" } else { "Box" }, min, &(max - min).to_array()[..dim])
        }
        Solid::Turned { center, halves, turn, .. } => {
            let ((axis, angle), kind) = (
                Placement::about(center, turn).turn(),
                if halves.z > 0.0 { "Volume" } else { "Surface" },
            );
            let [axis, center, angle] =
                [&axis.to_array()[..], &center.to_array(), &[angle]].map(list);
            statement(&solid.upright())
                + &format!("Rotate{{{{{axis}}},{{{center}}},{angle}}}{{{kind}{{fcfv_new}};}}")
        }
        Solid::Cylinder { from, to, radius } => {
            make("Cylinder", from, &[&(to - from).to_array()[..], &[radius]].concat())
        }
        Solid::Ellipsoid { center, radii: Point { x, y, z: 0.0 } } => {
            // An ellipse must be made with its longer axis along x.
            let turn = format!(
                "Rotate{{{{0,0,1}},{{{}}},Pi/2}}{{Surface{{fcfv_new}};}}",
                list(&center.to_array())
            );
            make("Disk", center, &[x.max(y), x.min(y)]) + if y > x { &turn } else { "" }
        }
        Solid::Ellipsoid { center, radii } if radii == Point::splat(radii.x) => {
            make("Sphere", center, &[radii.x])
        }
        Solid::Ellipsoid { center, radii } => {
            let (about, factors) = (list(&center.to_array()), list(&(radii / radii.x).to_array()));
            make("Sphere", center, &[radii.x])
                + &format!("Dilate{{{{{about}}},{{{factors}}}}}{{Volume{{fcfv_new}};}}")
        }
    }
}

pub fn placed(cutout: &Cutout, placement: &Placement, kind: &str) -> String {
    let made = match &cutout.origin {
        Origin::Solid(solid, _) => {
            statement(&solid.placed(placement.scale, Point::ZERO)) + "fcfv_all()={fcfv_new};"
        }
        Origin::File(..) => format!(
            "Geometry.OCCScaling={};fcfv_all()=ShapeFromFile(\"{}\");Geometry.OCCScaling=1;",
            list(&[placement.scale]),
            exported(cutout)
        ),
    };
    let ((axis, angle), which) = (placement.turn(), format!("{{{kind}{{fcfv_all()}};}}"));
    let (axis, shift) = (list(&axis.to_array()), list(&placement.apply(Point::ZERO).to_array()));
    format!(
        "{made}Rotate{{{{{axis}}},{{0,0,0}},{}}}{which}Translate{{{shift}}}{which}",
        list(&[angle])
    )
}

//! Reading a whole case, and the small sections: `solver`, `adapt`, `plots`, `slurm`.

use serde::{Deserialize, Serialize};

use super::files::Files;
use super::keys::{INDICATORS, METHODS, RULES, SCALES};
use super::problems::{Stated, problems};
use super::setting::Setting;
use super::{geometry, outputs, problem};
use crate::adapt::{AdaptSettings, Indicator, Member, Rule, Settings};
use crate::error::{Result, suggest};
use crate::estimate::Tolerance;
use crate::geometry::Geometry;
use crate::law::Condition;
use crate::limits;
use crate::linalg::Method;
use crate::mesh::Axis;
use crate::mesher::GeometryFiles;
use crate::outputs::Quantity;
use crate::problem::SolverSettings;
use crate::problem::{Boundary, Problem, Selector};

pub fn settings(root: &Setting, files: &Files, opened: &GeometryFiles) -> Result<Settings> {
    let mut geometry = geometry::geometry(&root.required("geometry")?, files, opened)?;

    let mesh =
        root.read("mesh", |section| super::mesh::mesh(section, &geometry))?.unwrap_or_default();
    if let Some(probes) = root.get("outputs").and_then(|outputs| outputs.get("probes")) {
        outputs::probes(&probes, geometry.dim)?
            .iter()
            .for_each(|probe| geometry::reach(&mut geometry, probe.1));
    }
    let (known, axis) =
        (geometry.boundary_names(), geometry::axis(&root.required("geometry")?, &geometry)?);
    let (problem, members) = stated(root, (&geometry, axis), known.as_deref())?;
    let body = match &geometry.bodies[..] {
        [only] => Some(only.name.as_str()),
        _ => None,
    };
    let reader = outputs::Reader {
        problem: &problem,
        members: &members,
        dim: geometry.dim,
        known: known.as_deref(),
        body,
    };
    let free =
        problem.boundaries.iter().filter(|entry| matches!(entry.condition, Condition::Free(_)));
    let mut outputs: Vec<_> =
        free.flat_map(|entry| Quantity::motion(&entry.name, reader.modes())).collect();
    root.read("outputs", |section| reader.outputs(section, &mut outputs))?;
    let lines = root
        .get("outputs")
        .map_or(Ok(None), |own| own.read("lines", |lines| outputs::lines(lines, geometry.dim)))?;
    let solver = root.read("solver", solver)?.unwrap_or_default();
    let needs_elements = solver.degree.is_some() || !problem.is_of_the_paper();
    let adapt =
        root.read("adapt", |section| adapt(section, &reader, needs_elements, &mut outputs))?;
    let estimates = outputs.iter().any(|output| output.body().is_some())
        || adapt.as_ref().is_some_and(|adapt| adapt.indicator != Indicator::Paper);
    let order = root.get("solver").and_then(|solver| solver.get("order"));
    if let Some(order) = order.filter(|_| solver.order == 1) {
        if needs_elements {
            return Err(order.fault("this is the order of the finite volume method, but finite elements solve this problem")
                .with_help("take it out, or take out `solver.degree`"));
        }
        if estimates {
            return Err(order.fault("goals, the resistance and `indicator: energy` estimate errors of the second-order method only"));
        }
    }
    problem::check_superposition(root, &problem, &outputs)?;
    let has_seams = known.is_none();
    for entry in
        members.iter().map(|own| &own.problem).chain([&problem]).flat_map(|own| &own.boundaries)
    {
        if let Condition::Periodic { partner, .. } = &entry.condition
            && !geometry.periods.iter().flatten().any(|side| side == partner)
        {
            geometry.periods.push([entry.name.clone(), partner.clone()]);
        }
    }
    let mut whole = Settings {
        geometry,
        mesh,
        problem,
        members: Vec::new(),
        solver,
        adapt,
        outputs,
        lines: lines.unwrap_or_default(),
    };
    whole.members =
        members.into_iter().enumerate().map(|own| member(&whole, own, has_seams)).collect();
    Ok(with_what_outputs_need(whole, has_seams))
}

/// The only problem, or else the one that stands for several, and all of those.
fn stated(
    root: &Setting,
    (geometry, axis): (&Geometry, Option<Axis>),
    known: Option<&[&str]>,
) -> Result<(Problem, Vec<Stated>)> {
    if root.get("problems").is_none() {
        let section = root.required("problem")?;
        section.forbid(&["in"], "this is for one of several `problems`")?;
        let reader = problem::reader(&section, geometry.dim, (&[], 0))?;
        return Ok((problem::problem(&section, &reader, (geometry, axis), known)?, Vec::new()));
    }
    let all = problems(&root.one_of(&["problems", "problem"])?.1, (geometry, axis), known)?;
    let chief = all.iter().find(|own| own.problem.equation.is_flow()).unwrap_or(&all[0]);
    Ok((chief.problem.clone(), all))
}

/// One of several problems with its own outputs.
fn member(whole: &Settings, (number, stated): (usize, Stated), has_seams: bool) -> Member {
    let own = || {
        whole
            .outputs
            .iter()
            .filter(|own| matches!(own, Quantity::Of { problem, .. } if *problem == number))
    };
    let needed = own()
        .filter(|own| own.serves(whole.goals(), &whole.outputs))
        .map(|own| own.plain().clone());
    let settings = Settings {
        problem: stated.problem,
        adapt: whole
            .adapt
            .clone()
            .map(|adapt| AdaptSettings { indicator: Indicator::Goal(needed.collect()), ..adapt }),
        outputs: own().map(|own| own.plain().clone()).collect(),
        ..whole.clone()
    };
    Member {
        name: stated.name,
        settings: with_what_outputs_need(settings, has_seams && stated.within.is_empty()),
        within: stated.within,
    }
}

fn with_what_outputs_need(mut settings: Settings, has_seams: bool) -> Settings {
    let integrand = |own: &Quantity| {
        if let Quantity::Integral { of, .. } = own { Some(of.clone()) } else { None }
    };
    settings.problem.integrands = settings.outputs.iter().filter_map(integrand).collect();
    if has_seams {
        add_seams(&mut settings.problem, &settings.geometry, &settings.outputs);
    }
    settings
}

/// An output on a file's group that has no condition may mean a surface inside the domain.
fn add_seams(problem: &mut Problem, geometry: &Geometry, outputs: &[Quantity]) {
    for name in outputs.iter().filter_map(Quantity::surface) {
        let mut taken = problem
            .boundaries
            .iter()
            .map(|entry| &entry.name)
            .chain(geometry.bodies.iter().map(|body| &body.name));
        if !taken.any(|other| other == name) {
            problem.boundaries.push(Boundary::new(name, Selector::Group, Condition::Seam));
        }
    }
}

fn solver(section: &Setting) -> Result<SolverSettings> {
    let default = SolverSettings::default();
    Ok(SolverSettings {
        order: section.read("order", |order| order.whole(1..=2))?.unwrap_or(default.order),
        degree: section.read("degree", degree)?.flatten(),
        stabilisation: section.read("stabilisation", Setting::positive)?,
        method: section
            .read("method", |name| {
                name.choice(METHODS, &[Method::Auto, Method::Direct, Method::Iterative])
            })?
            .unwrap_or(default.method),
        tolerance: section.read("tolerance", |value| {
            value.such_that("between 0 and 1", |value| value > 0.0 && value < 1.0)
        })?,
    })
}

/// `None` for `auto`.
fn degree(setting: &Setting) -> Result<Option<usize>> {
    if setting.text()?.eq_ignore_ascii_case("auto") {
        return Ok(None);
    }
    let degree = setting.whole(SolverSettings::DEGREES);
    degree.map(Some).map_err(|error| error.with_help("choose `auto`, 2, 3 or 4"))
}

/// `needs_elements` is whether finite elements solve the problem even without a goal.
fn adapt(
    section: &Setting,
    reader: &outputs::Reader,
    needs_elements: bool,
    outputs: &mut Vec<Quantity>,
) -> Result<AdaptSettings> {
    let implied = match (section.get("goal"), needs_elements) {
        (Some(_), _) => "goal",
        (None, true) => "energy",
        (None, false) => "paper",
    };
    let indicator = match section
        .read("indicator", |name| name.choice(INDICATORS, INDICATORS))?
        .unwrap_or(implied)
    {
        "paper" if needs_elements => {
            return Err(section
                .required("indicator")?
                .fault("the paper's indicator is for the finite volume method, but finite elements solve this problem")
                .with_help("choose `energy`, name a `goal`, or take out `solver.degree`"));
        }
        "paper" => Indicator::Paper,
        "energy" => Indicator::Energy,
        _ => Indicator::Goal(reader.goals(&section.required("goal")?, outputs)?),
    };
    Ok(AdaptSettings {
        tolerance: Tolerance {
            value: section.required("tolerance")?.positive()?,
            relative: section.read("relative", Setting::flag)?.unwrap_or(false),
        },
        indicator,
        rule: section
            .read("rule", |name| name.choice(RULES, &[Rule::Optimal, Rule::Paper]))?
            .unwrap_or(Rule::Optimal),
        max_steps: section
            .read("max_steps", |count| count.whole(1..=1000))?
            .unwrap_or(AdaptSettings::DEFAULT_MAX_STEPS),
        max_cells: section
            .read("max_cells", |count| count.whole(1..=usize::MAX >> 12))?
            .map_or(AdaptSettings::DEFAULT_MAX_CELLS, |count| count.min(limits::MESH_ITEMS)),
    })
}

/// A plot of columns against a column. It is stored in `run.json`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Plot {
    pub title: Option<String>,
    /// A column, or a sum of columns such as `time_assemble + time_solve`.
    pub x: String,
    pub y: Vec<String>,
    /// Columns whose values tell the curves apart. Unset means the other swept keys.
    pub series: Option<Vec<String>>,
    /// Columns whose values each get a plot of their own.
    pub panels: Vec<String>,
    /// Whether an axis is logarithmic. Unset leaves it to the data.
    pub log_x: Option<bool>,
    pub log_y: Option<bool>,
    /// Of reference lines on logarithmic axes.
    pub slopes: Vec<f64>,
    /// Plots every step, not only the last of each case.
    pub steps: bool,
}

/// `columns` are all that the tables can have.
pub fn plot(setting: &Setting, columns: &[String]) -> Result<Plot> {
    let column = |item: &Setting| {
        let text = item.string()?;
        match text.split(" + ").find(|part| !columns.iter().any(|column| column == part.trim())) {
            Some(part) => Err(item
                .fault(format!("the tables have no column `{part}`"))
                .with_help(suggest(part, columns))),
            None => Ok(text),
        }
    };
    let list = |list: &Setting| list.items().iter().map(column).collect::<Result<Vec<_>>>();
    let is_log = |key: &str| setting.read(key, |scale| scale.choice(SCALES, &[false, true]));
    Ok(Plot {
        title: setting.read("title", Setting::string)?,
        x: column(&setting.required("x")?)?,
        y: list(&setting.required("y")?)?,
        series: setting.read("series", list)?,
        panels: setting.read("panels", list)?.unwrap_or_default(),
        log_x: is_log("x_scale")?,
        log_y: is_log("y_scale")?,
        slopes: setting
            .get("slopes")
            .iter()
            .flat_map(Setting::items)
            .map(|slope| slope.number())
            .collect::<Result<_>>()?,
        steps: setting.read("steps", Setting::flag)?.unwrap_or(false),
    })
}

/// What a pipeline asks of Slurm for each case.
#[derive(Clone, Debug)]
pub struct Slurm {
    /// Of `sbatch`.
    pub arguments: Vec<String>,
    pub cores: Option<usize>,
    pub retries: usize,
}

pub fn slurm(root: &Setting) -> Result<Slurm> {
    let mut slurm = Slurm { arguments: Vec::new(), cores: None, retries: 2 };
    let Some(section) = root.get("slurm") else { return Ok(slurm) };
    for (key, option) in
        [("partition", "partition"), ("time", "time"), ("memory", "mem"), ("account", "account")]
    {
        slurm
            .arguments
            .extend(section.read(key, Setting::text)?.map(|value| format!("--{option}={value}")));
    }
    for option in section.get("options").iter().flat_map(Setting::items) {
        if !option.text()?.starts_with("--") {
            return Err(
                option.fault("write each option of sbatch in one piece, as in `--qos=long`")
            );
        }
        slurm.arguments.push(option.string()?);
    }
    slurm.cores = section.read("cores", |count| count.whole(1..=4096))?;
    slurm.retries = section.read("retries", |count| count.whole(0..=100))?.unwrap_or(slurm.retries);
    Ok(slurm)
}

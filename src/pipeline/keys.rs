//! Every key of a pipeline, once. Checks, dotted settings and the JSON Schema all read this table.

#[derive(Clone, Copy)]
pub enum Kind {
    /// A number or a formula.
    Number,
    Text,
    /// Of a file, whose contents count and not its name.
    Path,
    /// The path of a file of rows, or the rows.
    Rows,
    Flag,
    Choice(&'static [&'static str]),
    /// One value, or a list of them.
    Several(&'static Kind),
    /// A mapping with these keys.
    Keys(&'static [Key]),
    /// A mapping with the user's own keys.
    Named(&'static Kind),
    /// The first if the value is a mapping, and the second if not.
    Either(&'static Kind, &'static Kind),
    Anything,
}

/// The name, the kind of value, and what it means.
pub struct Key(pub &'static str, pub Kind, pub &'static str);

use Kind::{Anything, Choice, Either, Flag, Keys, Named, Number, Path, Rows, Several, Text};

/// Declares the keys of a mapping, and an enum of those that name a shape, a condition or an
/// output. Their reader matches on it, so a new key does not compile until it is read.
macro_rules! alternatives {
    ($keys:ident = [$($before:expr),*] $name:ident { $($variant:ident: $key:expr),+ $(,)? } [$($after:expr),* $(,)?]) => {
        const $keys: Kind = Keys(&[$($before,)* $($key,)+ $($after),*]);

        #[derive(Clone, Copy, PartialEq)]
        pub enum $name { $($variant),+ }

        impl $name {
            pub const ALL: &[Self] = &[$(Self::$variant),+];
        }

        impl AsRef<str> for $name {
            fn as_ref(&self) -> &str {
                match self { $(Self::$variant => const { $key.0 }),+ }
            }
        }
    };
}

const NUMBERS: Kind = Several(&Number);
const TEXTS: Kind = Several(&Text);

pub const CELLS: &[&str] =
    &["triangle", "quadrilateral", "tetrahedron", "hexahedron", "prism", "pyramid", "hybrid"];
pub const MESHERS: &[&str] = &["gmsh", "tetgen", "builtin"];
pub const EQUATIONS: &[&str] = &["poisson", "stokes", "transport", "navier_stokes"];
pub const METHODS: &[&str] = &["auto", "direct", "iterative"];
pub const INDICATORS: &[&str] = &["paper", "energy", "goal"];
pub const RULES: &[&str] = &["optimal", "paper"];
pub const SCALES: &[&str] = &["linear", "log"];

#[rustfmt::skip]
const SPHERE: Key = Key("sphere", Keys(&[
    Key("center", NUMBERS, "Its centre, which also gives the dimension"),
    Key("radius", Number, "Its radius"),
]), "A sphere, or a disc in 2D");
const BOX: Key = Key(
    "box",
    Keys(&[Key("min", NUMBERS, "Its lowest corner"), Key("max", NUMBERS, "Its highest corner")]),
    "A box; as a domain it has the boundaries xmin to zmax",
);
#[rustfmt::skip]
const ELLIPSOID: Key = Key("ellipsoid", Keys(&[
    Key("center", NUMBERS, "Its centre; the origin"),
    Key("radii", NUMBERS, "Its half-axes along x, y, z"),
]), "An ellipsoid, or an ellipse in 2D");
#[rustfmt::skip]
const CYLINDER: Key = Key("cylinder", Keys(&[
    Key("from", NUMBERS, "The middle of one end"),
    Key("to", NUMBERS, "The middle of the other"),
    Key("radius", Number, "Its radius"),
]), "A cylinder; as a domain it has the boundaries start, end and wall");
const FILE: Key = Key("file", Path, "A geometry or mesh file, relative to the pipeline");
const SCALE: Key = Key("scale", Number, "Multiplies the file's coordinates");
const ROTATE: Key = Key(
    "rotate",
    NUMBERS,
    "Radians about x, y, z in turn, or one angle about z; a file turns about the origin, and a built-in body about its centre",
);
const TRANSLATE: Key = Key("translate", NUMBERS, "Moves it, after scaling and rotating");

#[rustfmt::skip]
const MICROSWIMMER: Key = Key("microswimmer", Keys(&[
    Key("length", Number, "L, half the length of the centreline"),
    Key("gamma", Number, "The angle by which the tail's cross-section is turned"),
    Key("a_b", Number, "The scale of the long radius; L/27"),
    Key("c_1", Number, "The tail's long radius over a_b; 1.75"),
    Key("c_2", Number, "What the head adds to c_1; 2.75"),
    Key("alpha", Number, "The rise along z for each unit of centreline; 0.7"),
    Key("beta", Number, "The helix's radius; sqrt(1 - alpha^2)/|kappa|"),
    Key("kappa", Number, "The helix's wavenumber, negative for the mirror image; 4 pi/L"),
    Key("lambda_0", Number, "Where the head begins; (1 - 9/54.2) L"),
    Key("lambda_1", Number, "Where the turn by gamma ends; (1 - 11/54.2) L"),
    Key("sigma", Number, "The width of those two steps; 0.02 L"),
    Key("thickness", Number, "The short radius over the long one; 0.25"),
    Key("center", NUMBERS, "The middle of its axis; the origin"),
]), "The paper's helical swimmer, along z");

alternatives!(BODY = [] BodyKey {
    Sphere: SPHERE,
    Box: BOX,
    Cylinder: CYLINDER,
    Ellipsoid: ELLIPSOID,
    Microswimmer: MICROSWIMMER,
    File: FILE,
} [SCALE, ROTATE, TRANSLATE]);

alternatives!(GEOMETRY = [] DomainKey {
    Box: BOX,
    Sphere: SPHERE,
    Cylinder: CYLINDER,
    Ellipsoid: ELLIPSOID,
    Unbounded: Key("unbounded", Flag, "All of space round the bodies, in 3D; its boundary is `infinity`"),
    File: FILE,
} [SCALE, ROTATE, TRANSLATE, Key("axis", Choice(&["x", "y"]), "Revolves a 2D domain round this axis"), Key("bodies", Named(&BODY), "Cut out of the domain; each key names a boundary")]);

#[rustfmt::skip]
const MESH: Kind = Keys(&[
    Key("mesher", Choice(MESHERS), "What makes the meshes"),
    Key("cells", Choice(CELLS), "Their shape; triangles or tetrahedra"),
    Key("size", Number, "The largest edge to ask for; may depend on x, y, z"),
    Key("min_size", Number, "The smallest edge to ask for"),
    Key("edges_per_turn", Number, "The fewest edges round a circle of the boundary"),
    Key("divisions", NUMBERS, "Makes a structured first mesh of a box"),
    Key("distortion", Number, "Moves its vertices by up to this share of the shortest edge; at most 0.25"),
    Key("stretch", Number, "Makes its lowest layer this many times thinner"),
    Key("seed", Number, "Of the distortion"),
]);

const WHERE: Key = Key("where", Number, "Picks the faces or cells where this formula holds");
const CONDUCTIVITY: Key = Key(
    "conductivity",
    Several(&NUMBERS),
    "k, for Poisson: one value, one an axis, or the rows of a tensor; may depend on x, y, z and u",
);
const SOURCE: Key =
    Key("source", NUMBERS, "Heat or force for each unit of volume; may depend on the solution");
const VISCOSITY: Key = Key(
    "viscosity",
    Number,
    "mu, the dynamic one, for Stokes; may depend on x, y, z and shear_rate",
);
const PERMEABILITY: Key = Key(
    "permeability",
    Several(&NUMBERS),
    "K, for Stokes: adds the drag -mu u/K. One value, one an axis, or the rows of a tensor",
);
const DIFFUSIVITY: Key = Key("diffusivity", CONDUCTIVITY.1, "Another name for `conductivity`");
const VELOCITY: Key = Key(
    "velocity",
    NUMBERS,
    "Transport: what carries the solution along, as formulas or as the name of a flow",
);
const CAPACITY: Key = Key(
    "capacity",
    Number,
    "Transport: what multiplies the velocity, such as the density times the specific heat; 1",
);
const DENSITY: Key = Key(
    "density",
    Number,
    "rho, for Navier-Stokes. With Stokes it only gives a warning where inertia would matter",
);
const POWER: Key = Key("power", Number, "Poisson: so much heat in all, spread evenly");
#[rustfmt::skip]
const EXACT: Key = Key("exact", Either(&Keys(&[
    Key("velocity", NUMBERS, "The exact velocity"),
    Key("pressure", Number, "The exact pressure"),
]), &Number), "The exact solution, from which the source and the errors follow");

alternatives!(CONDITION_KEYS = [WHERE] ConditionKey {
    Value: Key("value", Number, "Poisson: the solution, or `exact`"),
    Flux: Key("flux", Number, "Poisson: k du/dn, the heat flowing in, or `exact`"),
    Convection: Key("convection", Keys(&[
        Key("coefficient", Number, "h in k du/dn = h (ambient - u)"),
        Key("ambient", Number, "The value outside, or `exact`"),
    ]), "Poisson: a Robin condition"),
    Radiation: Key("radiation", Keys(&[
        Key("coefficient", Number, "c in k du/dn = c (ambient^4 - u^4): the emissivity times the Stefan-Boltzmann constant"),
        Key("ambient", Number, "The temperature of the surroundings, or `exact`"),
    ]), "Poisson: radiation; it adds to flux, power and convection"),
    Power: POWER,
    Inflow: Key("inflow", Number, "Transport: the value that entering fluid carries, or `exact`; nothing is conducted where it leaves"),
    Floating: Key("floating", Number, "Poisson: one unknown value on the whole boundary, through which so much flows in"),
    Velocity: Key("velocity", NUMBERS, "Stokes: the velocity, or `exact`"),
    Traction: Key("traction", NUMBERS, "Stokes: the pseudo-traction mu du/dn - p n, or `exact`"),
    Stress: Key("stress", NUMBERS, "Stokes: the true traction (2 mu eps - p I) n, or `exact`"),
    Pressure: Key("pressure", Number, "Stokes: an open end at this pressure"),
    FlowRate: Key("flow_rate", Number, "Stokes: fully developed inflow through a plane; negative for outflow"),
    Contact: Key("contact", Keys(&[Key("resistance", Number, "The jump in value for each unit of flux")]), "Poisson: a resistance on an inner surface"),
    Free: Key("free", Keys(&[
        Key("force", NUMBERS, "From outside; 0"),
        Key("torque", NUMBERS, "From outside, about the body's centre; 0"),
        Key("surface_velocity", NUMBERS, "Of the surface against the body; 0"),
    ]), "Stokes: a rigid body that moves so as to balance its loads"),
    Periodic: Key("periodic", Text, "The boundary that repeats this one"),
    Slip: Key("slip", Either(&Keys(&[Key("length", Number, "The speed along the wall over the shear rate")]), &Flag), "Stokes: no flow through it, and no shear unless it has a length"),
    Symmetry: Key("symmetry", Flag, "A plane of symmetry"),
} [Key("drop", Number, "With `periodic`: how much higher the value or the pressure is here; 0")]);
const CONDITION: Kind = Either(&CONDITION_KEYS, &Choice(&["slip", "symmetry", "free"]));

alternatives!(OUTPUTS = [] OutputKey {
    Forces: Key("forces", TEXTS, "Boundaries to give the force and torque on"),
    Outflows: Key("outflows", TEXTS, "Boundaries to give the outflow of heat or fluid through"),
    Means: Key("means", TEXTS, "Boundaries and regions to give the mean solution on"),
    Bulks: Key("bulks", TEXTS, "Transport: boundaries to give the mean on, weighted by the flow through them"),
    Extremes: Key("extremes", TEXTS, "Boundaries and regions to give the highest and the lowest value or speed on, with their places"),
    Resistance: Key("resistance", Text, "A body to give the resistance matrix and swimming speed of"),
    Probes: Key("probes", Either(&Named(&NUMBERS), &Several(&NUMBERS)), "Points to give the solution at"),
    Integrals: Key("integrals", Named(&Keys(&[
        Key("of", Number, "A formula in x, y, z and the solution"),
        Key("over", Text, "A boundary or a region; `domain`"),
    ])), "Integrals, each the column integral_NAME"),
} [
    Key("derived", Named(&Number), "Further columns, as formulas in parameters and other columns"),
    Key("lines", Named(&Keys(&[
        Key("from", NUMBERS, "Its first point"),
        Key("to", NUMBERS, "Its last point"),
        Key("count", Number, "How many points; 101"),
    ])), "Lines to give the solution along, each as a table and a plot"),
]);

#[rustfmt::skip]
const PROBLEM: Kind = Keys(&[
    Key("equation", Choice(EQUATIONS), "What is solved"),
    Key("in", TEXTS, "With `problems`: the regions that it holds in; all"),
    CONDUCTIVITY,
    DIFFUSIVITY,
    VELOCITY,
    CAPACITY,
    DENSITY,
    VISCOSITY,
    PERMEABILITY,
    SOURCE,
    POWER,
    EXACT,
    Key("initial", NUMBERS, "A field from which Newton's method starts"),
    Key("absolute_zero", Number, "What radiation measures temperatures from; 0, and for Celsius -273.15"),
    Key("regions", Named(&Keys(&[WHERE, CONDUCTIVITY, DIFFUSIVITY, VELOCITY, CAPACITY, DENSITY, VISCOSITY, PERMEABILITY, SOURCE, POWER, EXACT])), "Other materials, by the mesh's regions or by `where`"),
    Key("boundaries", Named(&CONDITION), "A condition for each boundary; `default` takes the rest"),
]);

#[rustfmt::skip]
const PLOT: Kind = Keys(&[
    Key("x", Text, "A column, or a sum of columns"),
    Key("y", TEXTS, "One column or several"),
    Key("series", TEXTS, "The columns that tell curves apart; the other swept keys"),
    Key("panels", TEXTS, "The columns whose values each get a plot"),
    Key("x_scale", Choice(SCALES), "Left to the data unless given"),
    Key("y_scale", Choice(SCALES), "Left to the data unless given"),
    Key("slopes", NUMBERS, "Of reference lines on logarithmic axes"),
    Key("steps", Flag, "Plots every step, not only the last of each case"),
    Key("title", Text, "Above the plot"),
]);

#[rustfmt::skip]
pub const RANGE: Kind = Keys(&[
    Key("from", Number, "The first value"),
    Key("to", Number, "The last value"),
    Key("count", Number, "How many values"),
    Key("step", Number, "Their distance, or on a logarithmic scale their ratio"),
    Key("scale", Choice(SCALES), "How they are spaced"),
]);

/// The sections that do not change a case's numbers.
pub const PRESENTATION: [&str; 6] = ["name", "description", "units", "sweep", "plots", "slurm"];

#[rustfmt::skip]
pub const PIPELINE: Kind = Keys(&[
    Key("name", Text, "Names the results folder; the file's stem"),
    Key("description", Text, "Opens the report"),
    Key("units", Named(&Text), "Labels for length, velocity, pressure, force, torque, value, outflow, a problem, a parameter or a column; nothing is converted"),
    Key("parameters", Named(&Number), "Numbers that formulas, sweeps and --set can use"),
    Key("tables", Named(&Rows), "Functions for formulas, each from two columns: a CSV file, or a list of rows"),
    Key("geometry", GEOMETRY, "The domain"),
    Key("mesh", MESH, "How it is meshed"),
    Key("problem", PROBLEM, "The equation and its data"),
    Key("problems", Named(&PROBLEM), "In place of `problem`: several on one mesh, whose names stand for their solutions"),
    Key("solver", Keys(&[
        Key("degree", Number, "Of the finite elements: `auto`, 2, 3 or 4. With a number they solve the problem, also without a goal"),
        Key("order", Number, "Of the finite volume method: 2, or 1"),
        Key("stabilisation", Number, "kappa in tau = kappa k / l; by default tau follows each cell"),
        Key("method", Choice(METHODS), "For the linear system"),
        Key("tolerance", Number, "On the relative residual of every solve; by default 1e-8, or what an adaptive step needs"),
    ]), "The discretisation and the linear solver"),
    Key("adapt", Keys(&[
        Key("tolerance", Number, "What the indicator must come down to"),
        Key("relative", Flag, "Whether the tolerance is a share of the solution or the goal"),
        Key("indicator", Choice(INDICATORS), "What is estimated"),
        Key("goal", TEXTS, "The output columns whose bars must meet the tolerance"),
        Key("rule", Choice(RULES), "How the paper's indicator gives sizes"),
        Key("max_steps", Number, "The most solves; 12"),
        Key("max_cells", Number, "The most cells; 3 million"),
    ]), "Remeshes until a tolerance is met; leave it out to solve once"),
    Key("outputs", OUTPUTS, "Further columns of the tables"),
    Key("sweep", Named(&Either(&RANGE, &Anything)), "Lists or ranges for parameters and dotted settings, and `cases`"),
    Key("plots", Several(&PLOT), "Further plots for the report"),
    Key("slurm", Keys(&[
        Key("partition", Text, "Where the tasks run"),
        Key("time", Text, "The limit for each task, as sbatch takes it"),
        Key("memory", Text, "For each task, such as 8G"),
        Key("cores", Number, "For each task"),
        Key("account", Text, "What the tasks are charged to"),
        Key("retries", Number, "How often a killed task is submitted again; 2"),
        Key("options", TEXTS, "Further arguments of sbatch"),
    ]), "For --executor slurm"),
]);

use fcfv_pipeline::{Pipeline, RunOptions};

fn main() -> fcfv_pipeline::Result<()> {
    let mut pipeline = Pipeline::load(concat!(env!("CARGO_MANIFEST_DIR"), "/pipelines/heat.yaml"))?;
    pipeline.set("adapt.tolerance", 0.02)?;
    pipeline.set("sweep.a", "[50, 200]")?;
    let results = pipeline.run(&RunOptions::default().folder("results/from_rust").jobs(2))?;
    for case in results.cases() {
        let status = case.status().map_or("unfinished", |status| status.as_str());
        let [cells, error] =
            ["cells", "error_u"].map(|column| case.value(column).unwrap_or(f64::NAN));
        println!("{}: {status} on {cells} cells, with an error of {error:.1e}", case.name());
    }
    println!("the report is in {}", results.folder().display());
    Ok(())
}

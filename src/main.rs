//! The `fcfv-pipeline` program.

fn main() -> std::process::ExitCode {
    fcfv_pipeline::command_line()
}
